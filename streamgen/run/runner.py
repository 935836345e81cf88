"""Takes a stream to its sink."""

import logging
import os
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing

from streamgen.core.errors import StreamgenError, UsageError
from streamgen.core.events import Doubles, EdgeBatch
from streamgen.core.files import check_writable, write_atomically
from streamgen.core.recorder import Recorder
from streamgen.core.waiting import keep_trying
from streamgen.pipeline.spec import StreamSpec
from streamgen.pipeline.stages import Pipeline
from streamgen.run.metrics import serve_metrics
from streamgen.run.options import RunOptions
from streamgen.run.progress import Progress
from streamgen.run.summary import Summary, Tally
from streamgen.sinks.base import ReaderGone, SinkContext, StreamStart, due_now
from streamgen.sinks.output import make_sink
from streamgen.timing.event_time import dated
from streamgen.timing.pacer import Pacer, paced

log = logging.getLogger(__name__)

_LAG_WORTH_A_WARNING = 1.0


class Run:
    """Making one checks everything that can be checked at once. Other threads may watch it run."""

    def __init__(self, spec: StreamSpec, options: RunOptions) -> None:
        self.spec, self._options = spec, options
        # Set this to drain and end on a whole record.
        self.stopping = threading.Event()
        # Until this is true nothing has been sent, and there is nothing to drain.
        self.sending = False
        self.pipeline: Pipeline | None = None
        self._check_options()
        self._progress = progress = Progress(spec, options.output, options.checkpoint)
        self.recorder = Recorder()
        context = SinkContext(
            spec.fields,
            checkpointing=bool(options.checkpoint),
            resuming=bool(progress.earlier),
            stopping=self.stopping,
            check_progress=progress.checked,
            recorder=self.recorder,
            types=spec.model.record_types(),
        )
        self.sink = make_sink(options.output, context)
        self._records_progress = bool(options.checkpoint) or self.sink.keeps_progress
        self._check_resumable(spec.follows_wall_clock)
        self._tally = Tally()
        self._pacer: Pacer | None = None
        self._outcome = "running"
        self._error: str | None = None
        self._began = self._ended = self._last_send = 0.0

    def execute(self) -> Summary:
        options = self._options
        with ExitStack() as stack:
            if options.metrics_port:
                stack.enter_context(serve_metrics(options.metrics_host, options.metrics_port, self.summary))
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
                if options.summary:
                    write_atomically(options.summary, self.summary().to_text())
        return self.summary()

    def summary(self) -> Summary:
        tally, pacer, pipeline = self._tally, self._pacer, self.pipeline
        seconds = (self._ended or time.monotonic()) - self._began if self._began else 0.0
        # On a schedule, n edges span n − 1 gaps, which leave out the wait for the last acknowledgement.
        gaps, span = (tally.edges - 1, self._last_send - self._began) if pacer else (tally.edges, seconds)
        return Summary(
            outcome=self._outcome,
            model=(pipeline or self.spec).model.to_json(),
            seed=(self._progress.earlier or pipeline or self.spec).seed,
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
            resumed_at=self._progress.resumed_at,
            error=self._error,
            sink=dict(self.sink.figures()),
        )

    def _check_options(self) -> None:
        options = self._options
        options.playback.check_against(self.spec)
        inputs = {"--initial": self.spec.grow_from.initial, "INPUT": getattr(self.spec.model, "input", None)}
        if (
            options.checkpoint
            and os.path.exists(options.checkpoint)
            and not os.path.isfile(options.checkpoint)
        ):
            raise UsageError(f"--checkpoint {options.checkpoint}: not a plain file; name one")
        outputs = {"--checkpoint": options.checkpoint, "--summary": options.summary}
        outputs["--id-map"] = getattr(self.spec.model, "reading", self.spec.grow_from.reading).id_map
        seen: dict[str, str] = {}
        for flag, path in (inputs | {"--to": options.output.to} | outputs).items():
            if path is None or path in ("-", os.devnull):
                continue
            if flag in outputs:
                check_writable(path, flag)
            if (other := seen.setdefault(os.path.realpath(path), flag)) != flag:
                raise UsageError(f"{flag} {path}: that is the file of {other} too; name another")

    def _check_resumable(self, on_wall_clock: bool) -> None:
        if self._records_progress and on_wall_clock and (self.spec.effects.ttl or self.spec.effects.late):
            raise UsageError("--ttl and --late can be resumed only on a schedule; add --rate or --start")

    def _deliver(self) -> None:
        stored = keep_trying(self.sink.connect, self._options.output.wait, self.stopping)
        if self.sink.keeps_progress:
            self._progress.adopt(stored)
        if resumed := self._progress.earlier:
            if resumed.finished:
                log.info(f"nothing to do: this stream finished earlier, with {resumed.position:,} events")
                self._outcome = "finished"
                return
            log.info(f"resuming after {resumed.position:,} events")
        self.pipeline = Pipeline(self.spec, self._options.playback, resumed.resume if resumed else None)
        with closing(self.pipeline.batches()) as batches:
            first = next((batch for batch in batches if batch or self.stopping.is_set()), None)
            self._begin_sink(self.pipeline, first)
            events = self.pipeline.begin(first, batches)
            if self._records_progress:
                self._progress.open(self.pipeline.seed, self.pipeline.time.planned_start())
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

    def _begin_sink(self, pipeline: Pipeline, first: EdgeBatch | None) -> None:
        times, earlier = pipeline.time, self._progress.earlier
        self._check_resumable(times.on_wall_clock)  # only now is it known whether a replay has times
        start = times.planned_start()
        first_ts = int(dated(first, start).ts[0]) if first else start
        self.sending = True
        if self._records_progress:
            self._progress.open(pipeline.seed, start)
        resumed = earlier.sink if earlier else None
        try:
            self.sink.begin(
                StreamStart(pipeline.provenance(), first_ts, times.slowest_rate, self._deadlines, resumed)
            )
        except StreamgenError:
            self._progress.discard()
            raise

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
                self._progress.commit(self.sink, self._tally)
                next_commit, committed = time.monotonic() + self.sink.commit_interval, self._tally.events
            if self._pacer and self._pacer.lag > _LAG_WORTH_A_WARNING and not warned:
                log.warning(
                    "the stream is over a second behind its schedule; no event is dropped to catch up"
                )
                warned = True

    def _finish(self, complete: bool) -> None:
        if self._records_progress:
            self._progress.commit(self.sink, self._tally, last=complete)
        self.sink.close()
        if self._records_progress and complete:
            self._progress.finish(self._tally)
