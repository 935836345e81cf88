"""A load test: the ordinary run, with readers, a verifier and a search on threads beside it."""

import time
from collections import deque
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from streamgen.backfill.manifest import load_manifest
from streamgen.core.events import EdgeBatch
from streamgen.core.files import write_atomically
from streamgen.core.recorder import WRITE
from streamgen.formats.graph_names import graph_tables
from streamgen.kafka.address import parse_url
from streamgen.kafka.settings import client_config
from streamgen.loadtest import reads, verify
from streamgen.loadtest.bottleneck import WriteWatch
from streamgen.loadtest.checks import check_contents, check_options, check_verifiable, searchable
from streamgen.loadtest.conclusion import conclude
from streamgen.loadtest.judge import Judge
from streamgen.loadtest.options import LoadOptions
from streamgen.loadtest.queries import query_mix
from streamgen.loadtest.report.page import report_page
from streamgen.loadtest.search import Search
from streamgen.loadtest.steering import Steering
from streamgen.loadtest.summary import LoadSummary
from streamgen.loadtest.threads import Threads
from streamgen.loadtest.timeline import WINDOW_SECONDS, timeline
from streamgen.pipeline.spec import StreamSpec
from streamgen.pipeline.stages import Pipeline
from streamgen.run.options import RunOptions
from streamgen.run.runner import Run
from streamgen.sinks.base import Observer
from streamgen.sinks.database.sink import DatabaseSink

if TYPE_CHECKING:
    from streamgen.loadtest.consumer import ConsumerGroup


_ACKNOWLEDGEMENT_SECONDS = 0.004
_INTERRUPTED_PATIENCE = 1.0
_LEAST_CATCH_UP_SECONDS = 10.0


class _Queues(Observer):
    def __init__(self) -> None:
        self.of_sent: list[deque[EdgeBatch]] = []
        self.of_committed: list[deque[EdgeBatch]] = []

    def sending(self, batch: EdgeBatch) -> None:
        for queue in self.of_sent:
            queue.append(batch)

    def committed(self, batch: EdgeBatch) -> None:
        for queue in self.of_committed:
            queue.append(batch)


class LoadTest(Run):
    def __init__(self, spec: StreamSpec, options: RunOptions, load: LoadOptions) -> None:
        check_options(spec, options, load)
        queues = _Queues()
        super().__init__(searchable(spec) if load.find_rate else spec, options, queues)
        self.load, self._time_limit, self._warns_of_lag = load, spec.duration, not load.find_rate
        self.reads: reads.Reads | None = None
        self.verifier: verify.Verifier | None = None
        self.search: Search | None = None
        self.group = self._consumer_group(load.consumer_group) if load.consumer_group else None
        self._database = database = self.sink.database if isinstance(self.sink, DatabaseSink) else None
        types = spec.model.record_types()
        self._tables = graph_tables(options.output.database_options.names, spec.fields, types)
        if database and load.read_load.reads:
            mix = query_mix(load.read_load, getattr(spec.model, "query", {}), self._tables, database.dialect)
            self.reads = reads.Reads(load.read_load, mix, self._tables, self.recorder)
            queues.of_committed.append(self.reads.committed)
        if database and load.verify:
            self.verifier = verify.Verifier(self._tables, database, typed=bool(types))
            queues.of_sent.append(self.verifier.sent)
            queues.of_committed.append(self.verifier.committed)
        self._judge = Judge(load, self.recorder, self.reads, self.group, bool(database and database.embedded))
        self._watch = WriteWatch(counts_process=bool(database and not database.embedded))
        # A database's sink records its own writes. Kafka's only counts those that were acknowledged.
        self._kafka_writes, self._acknowledged = self.recorder.attempts(WRITE), 0
        self._threads = Threads(self.stopping)
        self._measuring = self._chose_to_stop = False
        self._notes: list[str] = []
        # What it is busy with before or after the stream, for the progress line.
        self.activity: str | None = None

    def execute(self) -> LoadSummary:
        super().execute()
        return self.summary()

    def summary(self) -> LoadSummary:
        summary = LoadSummary(**vars(super().summary()), to=self.options.output.to)
        if not self._measuring:
            return summary
        if self._chose_to_stop and summary.outcome == "interrupted" and self._delivered:
            summary = replace(summary, outcome="finished")
        ended = self._delivered or self._ended or time.monotonic()
        whole = self._judge.step(summary.rate, self._began, ended, write_error=summary.error)
        summary = replace(summary, notes=list(self._notes), warm_up_seconds=self.load.warm_up or 0.0)
        if self.reads:
            texts = {query.name: [each.text for each in query.statements] for query in self.reads.mix}
            summary = replace(summary, queries=texts)
        if self._ended:
            history = self.group.history if self.group else None
            summary = replace(
                summary, timeline=timeline(self.recorder, self._judge.operations, history, self._began, ended)
            )
        return conclude(summary, whole, self.search, self.verifier, self.group)

    def _consumer_group(self, name: str) -> "ConsumerGroup":
        from streamgen.loadtest.consumer import ConsumerGroup

        output = self.options.output
        address = parse_url(output.to)
        topics = [f"{address.topic}.{type.name}" for type in self.spec.model.record_types()] or [
            address.topic
        ]
        return ConsumerGroup(
            name, topics, client_config(address, output.kafka.client), output.kafka.exactly_once
        )

    def _connect(self) -> str | None:
        if self._database and (self.reads or self.verifier):  # before the sink makes its indexes
            self._database.connect()
            check_contents(self._database, self._tables, self.spec.grow_from.after, self.load.verify)
        return super()._connect()

    def _deliver(self) -> None:
        try:
            super()._deliver()
        finally:
            self._threads.stop()
            if self.reads:
                self.reads.readers.close()
            if self.verifier:
                self.verifier.close()

    def _begin_sink(self, pipeline: Pipeline, first: EdgeBatch | None) -> None:
        if self.verifier:
            self.verifier.begin(pipeline.seed)
        if (after := self.spec.grow_from.after) and (self.reads or self.verifier):
            self._learn_backfill(after)
        if self.reads and self._database:
            self.reads.readers.start(
                self._database, self.options.output, self.load.read_load.readers, self.stopping
            )
        super()._begin_sink(pipeline, first)
        if self.group:
            self.group.connect()

    def _learn_backfill(self, after: str) -> None:
        manifest, self.activity = load_manifest(after, "--after"), "making the backfill again"
        if self.verifier:
            check_verifiable(manifest.history.events + (self.spec.edges or 0))
            self.verifier.backfilled_nodes = manifest.nodes
        for batch in manifest.history.batches():
            if self.reads:
                self.reads.nodes.committed(batch)
            if self.verifier:
                self.verifier.backfilled(batch)
        if self.verifier:
            self.verifier.check_backfill(after)
        self.activity = None

    def _on_start(self) -> None:
        assert self.pipeline is not None
        load, threads = self.load, self._threads
        self._began = began = self.pacer.began if self.pacer else self._began
        self.recorder.align(began, WINDOW_SECONDS)
        self._judge.restart(began + (load.warm_up or 0))
        self._measuring = True
        if self.reads:
            self.reads.begin(self.pipeline.seed)
            threads.repeat(self.reads.tick, reads.TICK_SECONDS)
        if self.verifier:
            threads.repeat(partial(self._verify, self.verifier), verify.TICK_SECONDS)
        if self.group:
            threads.repeat(self.group.tick, self.group.tick_seconds)
        if not self._database:
            threads.repeat(self._note_acknowledgements, _ACKNOWLEDGEMENT_SECONDS)
        if load.find_rate and self.pacer:
            rate = float(self.spec.timing.rate or 0)
            steering = Steering(self.pacer, self._judge, threads.wait, rate, self._began)
            self.search = Search(steering, rate, load.step, load.warm_up, self._time_limit)
            threads.once(partial(self._search, self.search))

    def _write(self, batch: EdgeBatch, now: float) -> None:
        if not self._database:
            self._kafka_writes.begin(self._deadlines(batch))
        with self._watch.writing(self.pacer, self._judge.write_effort):
            super()._write(batch, now)

    def _note_acknowledgements(self) -> None:
        delivered = int(str(self.sink.figures()["delivered"]))
        if delivered > self._acknowledged:
            self._kafka_writes.end(delivered - self._acknowledged, time.monotonic())
            self._acknowledged = delivered

    def _verify(self, verifier: verify.Verifier) -> None:
        verifier.tick()
        if verifier.events > verify.MAX_EVENTS and not self.stopping.is_set():
            self._notes.append(
                f"The stream was stopped at the limit of --verify, {verify.MAX_EVENTS:,} events."
            )
            self.stopping.set()

    def _search(self, search: Search) -> None:
        search.run()
        if not (self.stopping.is_set() or self._delivered):
            self._chose_to_stop = True
            self.stopping.set()

    def _on_delivered(self) -> None:
        interrupted = self.stopping.is_set()
        self._threads.stop()
        self._threads.raise_failure()
        if not self._database:
            self._note_acknowledgements()
        if self.reads:
            self.activity = "waiting for the last reads"
            self.reads.finish(_INTERRUPTED_PATIENCE if interrupted else self.load.read_load.read_timeout)
        if self.group and not interrupted:
            self.activity = "waiting for the consumer"
            limits = [each.limit + 1 for each in self._judge.thresholds if each.metric == "delay"]
            self.group.await_commits(max([_LEAST_CATCH_UP_SECONDS, *limits]), self.stopping)
        if self.verifier:
            self.activity = "reading the graph back"
            self.verifier.finish()

    def _end(self) -> None:
        super()._end()
        if self.load.report and self._measuring:
            summary = self.summary()
            write_atomically(self.load.report, report_page([(summary.to, summary)]))
