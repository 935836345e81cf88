"""Takes a stream to its sink."""

import itertools
import logging
import os
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import replace

from streamgen.errors import StreamgenError, UsageError
from streamgen.events import Doubles, EdgeBatch
from streamgen.files import check_writable, write_atomically
from streamgen.pipeline import Pipeline
from streamgen.run.checkpoint import Checkpoint, load_checkpoint, run_identity
from streamgen.run.metrics import serve_metrics
from streamgen.run.options import Delivery
from streamgen.run.summary import Summary, Tally
from streamgen.sinks.base import Beginning, ReaderGone, SinkContext, due_now
from streamgen.sinks.output import make_sink
from streamgen.stream_spec import StreamSpec
from streamgen.timing.pacer import Pacer, paced

log = logging.getLogger(__name__)

_LAG_WORTH_A_WARNING = 1.0


class Run:
    """Making one checks everything that can be checked at once. Other threads may watch it run."""

    def __init__(self, spec: StreamSpec, delivery: Delivery) -> None:
        self.spec, self._delivery = spec, delivery
        # Set this to drain and end on a whole record.
        self.stopping = threading.Event()
        # Until this is true nothing has been sent, and there is nothing to drain.
        self.sending = False
        self.pipeline: Pipeline | None = None
        self._check_options()
        self._progress = load_checkpoint(delivery.checkpoint) if delivery.checkpoint else None
        if self._progress:
            self._progress.check_against(spec, delivery.output, f"--checkpoint {delivery.checkpoint}")
        resumable = (bool(delivery.checkpoint), bool(self._progress))
        context = SinkContext(spec.effects.fields, *resumable, self.stopping, self._stored_progress)
        self.sink = make_sink(delivery.output, context)
        self._records_progress = bool(delivery.checkpoint) or self.sink.keeps_progress
        self._check_resumable(spec.follows_wall_clock)
        self._tally = Tally()
        self._pacer: Pacer | None = None
        self._resumed_at = 0
        self._outcome = "running"
        self._error: str | None = None
        self._began = self._ended = self._last_send = 0.0

    def execute(self) -> Summary:
        delivery = self._delivery
        with ExitStack() as stack:
            if delivery.metrics_port:
                stack.enter_context(serve_metrics(delivery.metrics_host, delivery.metrics_port, self.summary))
            stack.callback(self.sink.release)
            try:
                self._deliver()
            except ReaderGone:
                self._outcome = "reader closed"
            except StreamgenError as error:
                self._outcome, self._error = "failed", str(error)
                raise
            finally:
                self._ended = time.monotonic()
                if delivery.summary:
                    write_atomically(delivery.summary, self.summary().to_text())
        return self.summary()

    def summary(self) -> Summary:
        tally, pacer, pipeline = self._tally, self._pacer, self.pipeline
        seconds = (self._ended or time.monotonic()) - self._began if self._began else 0.0
        # On a schedule, n edges span n − 1 gaps, which leave out the wait for the last acknowledgement.
        gaps, span = (tally.edges - 1, self._last_send - self._began) if pacer else (tally.edges, seconds)
        return Summary(
            outcome=self._outcome,
            model=(pipeline or self.spec).model.to_json(),
            seed=self._progress.seed if self._progress else (pipeline or self.spec).seed,
            edges=tally.edges,
            nodes=pipeline.nodes(tally.highest_node, self._outcome == "finished") if pipeline else 0,
            events=tally.events,
            late=tally.late,
            duplicates=tally.duplicates,
            deletes=tally.deletes,
            seconds=seconds,
            rate=gaps / span if gaps > 0 and span > 0 else 0.0,
            lag_seconds=pacer.lag if pacer else 0.0,
            max_lag_seconds=pacer.worst_lag if pacer else 0.0,
            first_ts=tally.first_ts,
            last_ts=tally.last_ts,
            resumed_at=self._resumed_at,
            error=self._error,
            sink=self.sink.report(),
        )

    def _check_options(self) -> None:
        delivery = self._delivery
        delivery.playback.check_against(self.spec)
        inputs = {"--initial": self.spec.grow_from.initial, "INPUT": getattr(self.spec.model, "input", None)}
        if (
            delivery.checkpoint
            and os.path.exists(delivery.checkpoint)
            and not os.path.isfile(delivery.checkpoint)
        ):
            raise UsageError(f"--checkpoint {delivery.checkpoint}: not a plain file; name one")
        outputs = {"--checkpoint": delivery.checkpoint, "--summary": delivery.summary}
        outputs["--id-map"] = getattr(self.spec.model, "reading", self.spec.grow_from.reading).id_map
        seen: dict[str, str] = {}
        for flag, path in (inputs | {"--to": delivery.output.to} | outputs).items():
            if path is None or path in ("-", os.devnull):
                continue
            if flag in outputs:
                check_writable(path, flag)
            if (other := seen.setdefault(os.path.realpath(path), flag)) != flag:
                raise UsageError(f"{flag} {path}: that is the file of {other} too; name another")

    def _check_resumable(self, on_wall_clock: bool) -> None:
        if self._records_progress and on_wall_clock and (self.spec.effects.ttl or self.spec.effects.late):
            raise UsageError("--ttl and --late can be resumed only on a schedule; add --rate or --start")

    def _stored_progress(self, text: str) -> Checkpoint:
        where = f"the progress stored for {self._delivery.output.to}"
        progress = Checkpoint.from_text(text, where)
        progress.check_against(self.spec, self._delivery.output, where)
        return progress

    def _deliver(self) -> None:
        if self.sink.keeps_progress:  # the sink's own record is the truth, even where it has none
            self._progress = None
        if stored := self.sink.connect():
            self._progress = self._stored_progress(stored)
        resumed = self._progress
        if resumed:
            self._resumed_at = resumed.position
            if resumed.finished:
                log.info(f"nothing to do: this stream finished earlier, with {resumed.position:,} events")
                self._outcome = "finished"
                return
            log.info(f"resuming after {resumed.position:,} events")
        self.pipeline = Pipeline(self.spec, self._delivery.playback, resumed.resume if resumed else None)
        with closing(self.pipeline.batches()) as batches:
            first = next((batch for batch in batches if batch or self.stopping.is_set()), None)
            self._begin(self.pipeline, first)
            events: Iterator[EdgeBatch] = itertools.chain([first] if first else [], batches)
            if size := self.sink.largest_write:
                events = (batch[at : at + size] for batch in events for at in range(0, len(batch) or 1, size))
            self._pacer = self.pipeline.time.pacer(first) if first else None
            self._began = time.monotonic()
            failure = self._send(paced(events, self._pacer) if self._pacer else events)
        complete = failure is None and self._outcome == "running"
        self._finish(complete)
        if failure:
            raise failure
        self._outcome = "finished" if complete else self._outcome

    def _begin(self, pipeline: Pipeline, first: EdgeBatch | None) -> None:
        times, earlier = pipeline.time, self._progress
        self._check_resumable(times.on_wall_clock)  # only now is it known whether a replay has times
        start = times.start or 0
        self.sending = True
        if self._records_progress and not earlier:
            # Saved before anything is written, so that a crash cannot lose the seed or the start.
            self._progress = Checkpoint(run_identity(self.spec, self._delivery.output), pipeline.seed, start)
            self._save(self._progress)
        first_ts, resumed = int(first.ts[0]) if first else start, earlier.sink if earlier else None
        try:
            self.sink.begin(
                Beginning(pipeline.provenance(), first_ts, times.slowest_rate, self._deadlines, resumed)
            )
        except StreamgenError:
            if self._delivery.checkpoint and not earlier:  # it would refuse the corrected command
                os.remove(self._delivery.checkpoint)
            raise
        if first:
            times.start_again(first)
        if self._progress and times.start is not None and times.start != self._progress.start:
            self._progress = replace(self._progress, start=times.start)
            self._save(self._progress)

    def _deadlines(self, batch: EdgeBatch) -> Doubles:
        return self._pacer.deadlines(batch.due) if self._pacer and batch.due is not None else due_now(batch)

    def _send(self, batches: Iterator[EdgeBatch]) -> BaseException | None:
        """Returns the stream's own failure, if it has one: what came before it is still to be drained."""
        next_commit, committed, warned = self._began + self.sink.commit_interval, 0, False
        while True:
            try:
                batch = next(batches, None)
            except StreamgenError as failure:
                return failure
            except KeyboardInterrupt as interrupt:  # from Python, where no handler sets `stopping`
                self._outcome = "interrupted"
                return interrupt
            if self.stopping.is_set():
                self._outcome = "interrupted"
                return None
            if batch is None:
                return None
            now = time.monotonic()
            if batch:
                edges = self._tally.edges
                self.sink.write(batch)
                self._tally.count(batch)
                self._last_send = now if self._tally.edges > edges else self._last_send
            else:
                self.sink.idle()
            if self._records_progress and now >= next_commit and self._tally.events > committed:
                self._commit(finished=False)
                next_commit, committed = time.monotonic() + self.sink.commit_interval, self._tally.events
            if self._pacer and self._pacer.lag > _LAG_WORTH_A_WARNING and not warned:
                log.warning(
                    "the stream is over a second behind its schedule; no event is dropped to catch up"
                )
                warned = True

    def _finish(self, complete: bool) -> None:
        if self._records_progress:
            self._commit(finished=complete)
        self.sink.close()
        if self._records_progress and complete:
            self._save(self._position(finished=True))

    def _position(self, finished: bool) -> Checkpoint:
        assert self._progress is not None
        elapsed = max(self._tally.last_due, self._progress.elapsed)
        position = self._resumed_at + self._tally.events
        return replace(self._progress, position=position, elapsed=elapsed, finished=finished)

    def _commit(self, finished: bool) -> None:
        reached = self._position(finished)
        mark = self.sink.commit(reached.to_text())
        # The file says "finished" only after `close`, which may have more to write.
        self._progress = replace(
            reached, position=reached.position - mark.held, finished=False, sink=mark.state
        )
        self._save(self._progress)

    def _save(self, progress: Checkpoint) -> None:
        if self._delivery.checkpoint:
            write_atomically(self._delivery.checkpoint, progress.to_text())
