"""Events to Kafka, one message each."""

import contextlib
import logging
from typing import TYPE_CHECKING

import numpy as np

from streamgen.core.errors import RunError, UnreachableError, UsageError
from streamgen.core.events import EdgeBatch, Longs, rows_within
from streamgen.core.typed import TypedBatch
from streamgen.formats.options import FormatOptions
from streamgen.formats.schema import avro_schema
from streamgen.kafka.address import parse_url
from streamgen.kafka.cluster import Cluster
from streamgen.kafka.registry import Registry, key_schema
from streamgen.kafka.settings import client_config
from streamgen.sinks.base import CommitPoint, Sink, SinkContext, StreamStart
from streamgen.sinks.kafka.clients import TransportMaker
from streamgen.sinks.kafka.figures import KafkaFigures, spread, summary_line
from streamgen.sinks.kafka.marks import Marks, checkpointed_marks, gone_topics, marks_to_json
from streamgen.sinks.kafka.options import KafkaOptions
from streamgen.sinks.kafka.progress_topic import ProgressTopic
from streamgen.sinks.kafka.routes import WHOLE_STREAM, Route, plan_routes
from streamgen.sinks.kafka.topic import Topics, check_stampable
from streamgen.sinks.kafka.transactions import Transactions
from streamgen.sinks.kafka.transport import Transport
from streamgen.sinks.kafka.watch import TopicWatch, deleted

if TYPE_CHECKING:
    from streamgen.sinks.kafka.messages import Messages

log = logging.getLogger(__name__)

# Readers of committed data see nothing sooner than this.
_TRANSACTION_SECONDS = 0.5


class KafkaSink(Sink):
    """A failure inside `write` is raised by the next call, so every event counted as written is accounted for."""

    _cluster: Cluster
    _topics: Topics
    _transport: Transport | None = None
    _transactions: Transactions | None = None
    _watch: TopicWatch | None = None

    def __init__(self, to: str, formats: FormatOptions, options: KafkaOptions, context: SinkContext) -> None:
        address = parse_url(to)
        self._name, self._options, self._context = address.topic, options, context
        self._format, self._shard = formats.format or "avro", context.shard or WHOLE_STREAM
        self._routes = plan_routes(address.topic, options.key, context)
        self._config = client_config(address, options.client)
        self._check(formats)
        self._maker = TransportMaker(self._name, self._config, options, self._shard, context.stopping)
        self._registry = Registry(options.schema_registry, self._config) if options.schema_registry else None
        self._messages: dict[str, Messages] = {}  # by topic
        self._first_marks: Marks = {}
        self._written = self._committed = 0
        self._progress_records = 0  # of the messages that the transport has had acknowledged
        if options.exactly_once:
            self.keeps_progress, self.commit_interval = True, _TRANSACTION_SECONDS

    def connect(self) -> str | None:
        if self._transport is None or self._transactions:  # a transport takes over only once
            self._replace_transport()  # first, so that a bad setting is refused before any waiting
        self._cluster = Cluster(self._config)
        self._topics = Topics(self._cluster, self._routes, self._options, self._shard, self._maker.compresses)
        self._topics.look()
        self._fit_batches()
        self._framings = {route.topic: self._framing(route) for route in self._routes}
        self._cluster.be_patient(until=self._context.stopping)
        if not self._options.exactly_once:
            return None
        transport = self._healthy()
        seconds = float(transport.settings["transaction.timeout.ms"]) / 1000
        progress = ProgressTopic(self._name, self._cluster, self._config, seconds)
        self._transactions = Transactions(self._name, self._context, self._cluster, progress)
        return self._transactions.take_over(transport)

    def begin(self, start: StreamStart) -> None:
        from streamgen.sinks.kafka.messages import Messages

        transactions = self._transactions
        if transactions:
            earlier = transactions.earlier_marks
        else:
            earlier = checkpointed_marks(self._cluster, self._name, start.resumed or {}, self._shard)
        self._first_marks = marks = self._topics.prepare(start.first_ts, earlier, self._maker.partitioner)
        if self._fit_batches() and transactions:  # a topic that was made just now takes less
            transactions.fence_again(self._healthy())
        if transactions:
            transactions.attach(self._healthy(), marks)
            self._progress_records = self._healthy().acknowledged
        transport, partitioner = self._healthy(), self._maker.partitioner
        for route in self._routes:
            transport.warm_up(route.topic)
            framings, partitions = self._framings[route.topic], marks[route.topic].partitions
            messages = Messages(route, self._format, self._options, framings, partitions, partitioner)
            self._messages = self._messages | {route.topic: messages}  # another thread may be reading it
        self._chunk_rows = {
            route.topic: rows_within(transport.chunk_bytes, route.fields) for route in self._routes
        }
        self._cluster.be_patient(until=None)
        self._watch = TopicWatch(self._cluster, marks, transport)

    def write(self, batch: EdgeBatch) -> None:
        transport = self._healthy()
        if self._options.record_time == "event":
            check_stampable(int(batch.ts.min()))
        if self._transactions:
            transport.begin_transaction()
        self._written += len(batch)
        if not isinstance(batch, TypedBatch):
            self._send(transport, self._name, batch, None)
            return
        for part in batch.parts():
            topic = f"{self._name}.{part.type.name}"
            before = batch.before(part) if self._messages[topic].needs_before else None
            self._send(transport, topic, part.records, before)

    def owners(self, batch: EdgeBatch, shards: int) -> Longs:
        if not isinstance(batch, TypedBatch):
            return self._messages[self._name].partitions(batch) % shards
        partitions = np.empty(len(batch), np.int64)
        for index, messages in enumerate(self._messages.values()):
            if len(rows := np.flatnonzero(batch.stored("type") == index)):
                partitions[rows] = messages.partitions(EdgeBatch.take(batch, rows))
        return partitions % shards

    def unacknowledged(self) -> int:
        transport = self._transport
        return max(self._written + self._progress_records - transport.acknowledged, 0) if transport else 0

    def lag_advice(self) -> str:
        return self._transport.lag_advice() if self._transport else ""

    def idle(self) -> None:
        self._healthy().poll()

    def commit(self, progress: str) -> CommitPoint:
        transport, marks = self._healthy(), self._marks()
        if self._transactions:
            self._transactions.commit(transport, progress, marks)
            if transport.failure is None:
                self._committed = self._written
                self._progress_records += 1
        transport.flush()
        self._healthy()
        return CommitPoint(state={"topics": marks_to_json(marks)})

    def close(self) -> None:
        transport = self._healthy()
        transport.flush()
        self._healthy()
        # What was acknowledged is no use if its topic has just been deleted, or has lost it.
        marks = self._first_marks if self.unacknowledged() else self._marks()  # Ctrl-C may cut a write short
        with contextlib.suppress(UnreachableError):
            if gone := gone_topics(self._cluster, marks, self._shard):
                failure = deleted(gone[0])
                raise RunError(f"{failure.cause}.\n{failure.way_out}")

    def release(self) -> None:
        if self._watch:
            self._watch.stop()
        if self._transport:
            self._transport.release()
        for holder in ("_watch", "_transactions", "_topics", "_cluster"):  # the last use closes the client
            vars(self).pop(holder, None)

    def figures(self) -> KafkaFigures:
        delivered = self._delivered
        figures = KafkaFigures(topic=self._name, delivered=delivered, undelivered=self._written - delivered)
        spreads = {topic: spread(each.counts.tolist(), self._shard) for topic, each in self._messages.items()}
        if self._context.types:
            figures["topics"] = spreads
        return {**figures, **spreads.get(self._name, {})}

    def summary_lines(self) -> list[str]:
        return [summary_line(self.figures(), self._shard)]

    @property
    def _delivered(self) -> int:
        """In a transaction, an acknowledged event counts only once it is committed."""
        transport = self._transport
        return transport.acknowledged if transport and not self._options.exactly_once else self._committed

    def _send(self, transport: Transport, topic: str, records: EdgeBatch, before: EdgeBatch | None) -> None:
        messages, size = self._messages[topic], self._chunk_rows[topic]
        for first in range(0, len(records), size):
            rows = slice(first, first + size)
            transport.send(messages.encode(records[rows], None if before is None else before[rows]))

    def _marks(self) -> Marks:
        """The topics once all that was written is acknowledged."""
        if not self._maker.waits_for_replicas:  # the end offsets may then rise later
            return self._first_marks
        return {
            topic: mark._replace(messages=mark.messages + int(self._messages[topic].counts.sum()))
            for topic, mark in self._first_marks.items()
        }

    def _framing(self, route: Route) -> tuple[bytes, bytes]:
        """What precedes each key, and each value."""
        if not (registry := self._registry):
            return b"", b""
        value = registry.framing(route.topic, "value", avro_schema(route.fields, route.type))
        is_avro = self._options.key_format == "avro"
        return registry.framing(route.topic, "key", key_schema(route.key)) if is_avro else b"", value

    def _fit_batches(self) -> bool:
        """Returns whether it took a new transport to keep the batches within the topics' limits."""
        if lowered := self._maker.limit_batches(self._healthy(), self._topics.largest_batch):
            self._replace_transport()
        return lowered

    def _replace_transport(self) -> None:
        old, self._transport = self._transport, None
        if old:
            old.release()
        self._transport = self._maker.make()

    def _healthy(self) -> Transport:
        """The transport, unless it has failed."""
        transport = self._transport
        assert transport is not None
        if transport.failure is None:
            return transport
        transport.abandon()
        lost_topic = self._watch.failure if self._watch else None
        cause, way_out, fenced = lost_topic or transport.failure
        if fenced:
            cause = "this producer was fenced"
            way_out = "Another has taken the stream over; if none is running, repeat the command to carry on"
        elif self._transactions and not lost_topic:
            way_out += "; the same command then carries on"
        raise RunError(
            f"{self._written - self._delivered:,} of {self._written:,} events were not delivered "
            f"to {self._name}: {cause}.\n{way_out}"
        )

    def _check(self, formats: FormatOptions) -> None:
        options, config = self._options, self._config
        if self._format == "parquet":
            raise UsageError("--format parquet is for files; Kafka takes avro or a text format")
        if formats.codec:
            raise UsageError(f"--codec {formats.codec} is for files; use --compression with Kafka")
        if options.schema_registry and self._format != "avro":
            raise UsageError(f"--schema-registry is for Avro; drop it, or drop --format {self._format}")
        if (options.partitions or self._shard.of) < self._shard.of:
            raise UsageError(
                f"--partitions {options.partitions}: each of the {self._shard.of} shards needs one of its own"
            )
        if "url" in config.registry and not options.schema_registry:
            log.warning("schema.registry.url is not used; for Confluent framing, add --schema-registry URL")
