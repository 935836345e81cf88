"""Takes a stream to its sink."""

import contextlib
import logging
import os
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from itertools import chain

from streamgen.core.errors import StreamgenError, UsageError
from streamgen.core.events import Doubles, EdgeBatch
from streamgen.core.files import write_atomically
from streamgen.core.recorder import WRITE, Recorder
from streamgen.core.waiting import keep_trying
from streamgen.pipeline.spec import StreamSpec
from streamgen.pipeline.stages import Pipeline
from streamgen.planting.destination import make_truth
from streamgen.run.checks import check_files
from streamgen.run.lag import Lag
from streamgen.run.metrics import serve_metrics
from streamgen.run.options import RunOptions
from streamgen.run.progress import Progress
from streamgen.run.shards import Sharding
from streamgen.run.summary import Summary, Tally
from streamgen.run.truth import TruthKeeper
from streamgen.sinks.base import Observer, ReaderGone, SinkContext, StreamStart, due_now
from streamgen.sinks.output import make_sink
from streamgen.timing.event_time import dated
from streamgen.timing.pacer import Pacer, paced

log = logging.getLogger(__name__)

_LAG_WORTH_A_WARNING = 1.0
_LAG_CHECK_SECONDS = 0.05


class Run:
    """Making one checks everything that can be checked at once. Other threads may watch it run."""

    _warns_of_lag = True

    def __init__(self, spec: StreamSpec, options: RunOptions, observer: Observer | None = None) -> None:
        self._sharding = sharding = Sharding(spec, options)
        self.spec, self.options = spec, options = sharding.spec, sharding.options
        # Set this to drain and end on a whole record.
        self.stopping = threading.Event()
        # Until this is true nothing has been sent, and there is nothing to drain.
        self.sending = False
        self.pipeline: Pipeline | None = None
        self.pacer: Pacer | None = None
        self.recorder = Recorder()
        self._observer = observer or Observer()
        with sharding.job.guarded():
            options.playback.check_against(spec)
            options.patterns.check_against(spec.planting)
            check_files(spec, options)
            self._progress = Progress(spec, options.output, options.checkpoint, sharding.shard)
            self.sink = make_sink(options.output, self._sink_context())
            truth = options.patterns.truth
            self._truth = make_truth(truth, options.output, bool(sharding.shard)) if truth else None
            self._records_progress = bool(options.checkpoint) or self.sink.keeps_progress
            self._check_repeatable(spec.follows_wall_clock)
        self._tally = Tally(spec.model.record_types())
        self._lag: Lag | None = None
        self._outcome = "running"
        self._error: str | None = None
        self._began = self._last_send = self._delivered = self._ended = 0.0

    def execute(self) -> Summary:
        options = self.options
        with self._sharding.job.guarded(), ExitStack() as stack:
            if options.summary and os.path.isfile(options.summary) and not os.path.islink(options.summary):
                with contextlib.suppress(OSError):
                    os.remove(options.summary)  # were this run killed, the old one would pass for its own
            stack.callback(self.sink.release)
            if self._truth:
                stack.callback(self._truth.release)
            try:
                if options.metrics_port:
                    stack.enter_context(
                        serve_metrics(options.metrics_host, options.metrics_port, self.summary)
                    )
                self._deliver()
            except ReaderGone:
                self._outcome = "reader closed"
            except KeyboardInterrupt:
                self._outcome = "interrupted"
                raise
            except BaseException as error:
                self._outcome = "failed"
                self._error = str(error) if isinstance(error, StreamgenError) else repr(error)
                raise
            finally:
                self._end()
        return self.summary()

    def drain(self) -> bool:
        """Ask the run to stop, and say whether it has events to deliver first."""
        self.stopping.set()
        return self.sending

    def abandon(self) -> None:
        """The process is about to exit without draining. Leave a summary that says so."""
        if not self._ended:
            self._outcome = "interrupted"
            self._error = (
                "ended without draining, so the last events may be missing" if self.sending else None
            )
            self._end()

    def summary(self) -> Summary:
        tally, lag, pipeline = self._tally, self._lag, self.pipeline
        seconds = (self._delivered or self._ended or time.monotonic()) - self._began if self._began else 0.0
        # On a schedule, n events span n − 1 gaps, which leave out the wait for the last acknowledgement.
        gaps, span = (tally.rated - 1, self._last_send - self._began) if lag else (tally.rated, seconds)
        return Summary(
            outcome=self._outcome,
            model=(pipeline or self.spec).model.to_json(),
            seed=(self._progress.earlier or pipeline or self.spec).seed,
            nodes=pipeline.nodes(tally.highest_node, tally.nodes, self._outcome == "finished")
            if pipeline
            else 0,
            seconds=seconds,
            rate=gaps / span if gaps > 0 and span > 0 else 0.0,
            lag_seconds=lag.seconds() if lag else 0.0,
            max_lag_seconds=lag.worst() if lag else 0.0,
            resumed_at=self._progress.resumed_at,
            error=self._error,
            sink=dict(self.sink.figures()),
            **tally.counts(),
        )

    @property
    def _sent(self) -> int:
        return self._progress.resumed_at + self._tally.events

    def _sink_context(self) -> SinkContext:
        spec = self.spec
        return SinkContext(
            spec.fields,
            checkpointing=bool(self.options.checkpoint),
            resuming=bool(self._progress.earlier),
            stopping=self.stopping,
            check_progress=self._progress.checked,
            check_other_shard=self._progress.check_other_shard,
            recorder=self.recorder,
            observer=self._observer,
            types=spec.model.record_types(),
            shard=self._sharding.shard,
            lateness=spec.effects.late[1] if spec.effects.late else 0.0,
            after=bool(spec.grow_from.after),
        )

    def _check_repeatable(self, on_wall_clock: bool) -> None:
        if on_wall_clock and self._sharding.shard:
            raise UsageError(
                "--shard: every shard must give the same times; add the same --start TIME to each"
            )
        if on_wall_clock and self._records_progress and (self.spec.effects.ttl or self.spec.effects.late):
            raise UsageError("--ttl and --late can be resumed only on a schedule; add --rate or --start")

    def _deliver(self) -> None:
        stored = keep_trying(self._connect, self.options.output.wait, self.stopping)
        if self.sink.keeps_progress:
            self._progress.adopt(stored)
        earlier = self._progress.earlier
        seed, start = self._sharding.agreed(earlier.resume if earlier else None)
        if earlier and earlier.finished:
            self._confirm_finished(earlier.seed, earlier.start)
            return
        if self._truth:
            keep_trying(partial(self._truth.connect, bool(earlier)), self.options.output.wait, self.stopping)
        if earlier:
            log.info(f"resuming after {earlier.position:,} events")
        spec = self.spec if seed is None else replace(self.spec, seed=seed)
        resume = earlier.resume if earlier else None
        self.pipeline = pipeline = Pipeline(spec, self.options.playback, resume, bool(self._sharding.shard))
        self._keeper = TruthKeeper(pipeline, self._truth)
        pipeline.time.start = pipeline.time.start if start is None else start
        with closing(pipeline.batches()) as batches:
            first = self._first(batches)
            self._begin_sink(pipeline, first)
            events = self._schedule(pipeline, first, batches)
            self._on_start()
            failure = self._send(events)
        complete = failure is None and self._outcome == "running"
        self._finish(complete)
        if failure:
            raise failure
        self._delivered = time.monotonic()
        self._on_delivered()
        self._outcome = "finished" if complete else self._outcome

    def _connect(self) -> str | None:
        return self.sink.connect()

    def _on_start(self) -> None:
        """For a load test. The schedule has just started, and nothing has been written yet."""

    def _on_delivered(self) -> None:
        """For a load test. The other end has every event, and the sink is still open."""

    def _first(self, batches: Iterator[EdgeBatch]) -> EdgeBatch | None:
        return next((batch for batch in batches if batch or self.stopping.is_set()), None)

    def _confirm_finished(self, seed: int, start: int) -> None:
        """A stream that finished on another input is not this one, so the input is read to be sure."""
        if self._progress.has_input:
            pipeline = Pipeline(replace(self.spec, seed=seed), replace(self.options.playback, batch_size=1))
            self._progress.verify(pipeline.fingerprints(load=True))
        for _ in range(
            2
        ):  # other ranks may have work left, and wait for this one before and after their set-up
            self._sharding.begin_together(start)
        log.info(f"nothing to do: this stream finished earlier, with {self._progress.resumed_at:,} events")
        self._outcome = "finished"

    def _begin_sink(self, pipeline: Pipeline, first: EdgeBatch | None) -> None:
        times, earlier = pipeline.time, self._progress.earlier
        self._check_repeatable(times.on_wall_clock)  # only now is it known whether a replay has times
        self._progress.verify(pipeline.fingerprints())
        start = self._sharding.begin_together(times.planned_start())
        first_ts = int(dated(first, start).ts[0]) if first else start
        self.sending = True
        if self._records_progress:
            self._progress.open(pipeline.seed, start)
        resumed = earlier.sink if earlier else None
        try:
            self.sink.begin(
                StreamStart(
                    pipeline.provenance(),
                    first_ts,
                    times.slowest_rate,
                    self._deadlines,
                    resumed,
                    self._next_due,
                )
            )
        except StreamgenError:
            self._progress.discard()
            raise
        if self._truth:
            self._truth.begin()

    def _schedule(
        self, pipeline: Pipeline, first: EdgeBatch | None, rest: Iterator[EdgeBatch]
    ) -> Iterator[EdgeBatch]:
        """Start the clock, and return this process's events as they fall due."""
        if shard := self._sharding.shard:
            pipeline.time.start = self._sharding.begin_together(pipeline.time.planned_start())
            events = pipeline.begin(
                first, rest, lambda batch: self.sink.owners(batch, shard.of) == shard.number
            )
            if self._progress.earlier:  # its schedule goes on from its own next event
                first = self._first(events)
                events = chain([first] if first else [], events)
        else:
            events = pipeline.begin(first, rest)
        if self._records_progress:
            self._progress.open(pipeline.seed, pipeline.time.planned_start())
        self.pacer = pipeline.time.pacer(first) if first else None
        self._began = time.monotonic()
        if self.pacer:
            self._lag = Lag(self.pacer, self.sink)
            self.recorder.watch_overdue(WRITE, self._lag.overdue)
            events = paced(events, self.pacer, self.sink.largest_write)
        elif size := self.sink.largest_write:
            events = (batch[at : at + size] for batch in events for at in range(0, len(batch) or 1, size))
        return events

    def _deadlines(self, batch: EdgeBatch) -> Doubles:
        return self.pacer.deadlines(batch.due) if self.pacer and batch.due is not None else due_now(batch)

    def _next_due(self) -> int | None:
        return int(self.pacer.unreleased[0]) if self.pacer and len(self.pacer.unreleased) else None

    def _send(self, batches: Iterator[EdgeBatch]) -> BaseException | None:
        """Returns the stream's own failure, if it has one: what came before it is still to be drained."""
        next_commit, committed = self._began + self.sink.commit_interval, 0
        next_lag_check, warned = self._began, not self._warns_of_lag
        while True:
            try:
                batch = next(batches, None)
            except BaseException as failure:
                return failure
            if self.stopping.is_set():
                self._outcome = "interrupted"
                return None
            if batch is None:
                return None
            now = time.monotonic()
            if batch:
                self._write(batch, now)
            else:
                self.sink.idle()
            if self._records_progress and now >= next_commit and self._tally.events > committed:
                self._progress.commit(self.sink, self._tally)
                self._keeper.reached(self._sent)
                next_commit, committed = time.monotonic() + self.sink.commit_interval, self._tally.events
            if self._lag and now >= next_lag_check:
                next_lag_check = now + _LAG_CHECK_SECONDS
                self._lag.forget_acknowledged()
                if self._lag.seconds() > _LAG_WORTH_A_WARNING and not warned:
                    behind = (
                        "the stream is over a second behind its schedule; no event is dropped to catch up"
                    )
                    log.warning("%s", ". ".join(filter(None, [behind, self.sink.lag_advice()])))
                    warned = True

    def _write(self, batch: EdgeBatch, now: float) -> None:
        rated = self._tally.rated
        self._observer.sending(batch)
        try:
            self.sink.write(batch)
        except KeyboardInterrupt:
            # Part of the batch may have gone out, so no progress is saved. What came before is still delivered.
            self.stopping.set()
            self.sink.close()
            raise
        self._tally.count(batch)
        if not self.sink.keeps_progress:  # in a transaction, an event is sent only once it is committed
            self._keeper.reached(self._sent)
        self._last_send = now if self._tally.rated > rated else self._last_send
        if self._lag:
            self._lag.wrote(batch)

    def _finish(self, complete: bool) -> None:
        if not complete:
            self.stopping.set()
        if self._lag:
            self._lag.forget_acknowledged()
        if self._truth and self.sink.keeps_progress:
            self._progress.commit(self.sink, self._tally)
        # The truth is safe before the stream counts as finished, since no later run would complete it.
        self._keeper.finish(self._sent, for_good=not (self._records_progress or self._sharding.shard))
        if self._records_progress:
            self._progress.commit(self.sink, self._tally, last=complete)
        self.sink.close()
        if self._lag:
            self._lag.end(drained=True)
        if self._records_progress and complete:
            self._progress.finish(self._tally)

    def _end(self) -> None:
        self._ended = time.monotonic()
        if self._lag:
            self._lag.end(drained=False)
        if self.options.summary:
            write_atomically(self.options.summary, self.summary().to_text())
