"""Events to a Kafka topic, one message each."""

import logging
import pkgutil
import threading
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, NotRequired, TypedDict

from streamgen.core.errors import RunError, UsageError, require
from streamgen.core.events import EdgeBatch, rows_within
from streamgen.formats.options import FormatOptions
from streamgen.formats.schema import avro_schema
from streamgen.kafka.address import parse_url
from streamgen.kafka.cluster import Cluster
from streamgen.kafka.registry import Registry, key_schema
from streamgen.kafka.settings import ClientConfig, client_config
from streamgen.sinks.base import CommitPoint, Sink, SinkContext, StreamStart
from streamgen.sinks.kafka.librdkafka import LibrdkafkaTransport
from streamgen.sinks.kafka.options import KafkaOptions
from streamgen.sinks.kafka.topic import check_stampable, prepare_topic
from streamgen.sinks.kafka.transactions import Transactions, transactional_settings
from streamgen.sinks.kafka.transport import Transport

if TYPE_CHECKING:
    from streamgen.sinks.kafka.messages import Messages

log = logging.getLogger(__name__)

# Readers of committed data see nothing sooner than this.
_TRANSACTION_SECONDS = 0.5


class KafkaFigures(TypedDict):
    topic: str
    delivered: int
    undelivered: int
    partition_counts: NotRequired[list[int]]
    partition_skew: NotRequired[float]


def _transport_type(client: str) -> Callable[[ClientConfig, Mapping[str, str], threading.Event], Transport]:
    if client == "confluent":
        return LibrdkafkaTransport
    require("aiokafka", "batches", "--kafka-client batches")
    return pkgutil.resolve_name("streamgen.sinks.kafka.batches.transport:BatchesTransport")


class KafkaSink(Sink):
    """A failure inside `write` is raised by the next call, so every event counted as written is accounted for."""

    _cluster: Cluster
    _transport: Transport | None = None
    _transactions: Transactions | None = None
    _messages: "Messages | None" = None

    def __init__(self, to: str, formats: FormatOptions, options: KafkaOptions, context: SinkContext) -> None:
        address = parse_url(to)
        self._topic, self._options, self._context = address.topic, options, context
        self._format = formats.format or "avro"
        self._config = client_config(address, options.client)
        self._check(formats)
        self._registry = Registry(options.schema_registry, self._config) if options.schema_registry else None
        self._framings = (b"", b"")
        self._topic_id = ""
        self._written = self._committed = 0
        if options.exactly_once:
            self.keeps_progress, self.commit_interval = True, _TRANSACTION_SECONDS

    def connect(self) -> str | None:
        options, stopping = self._options, self._context.stopping
        overrides = {"compression.type": options.compression} if options.compression else {}
        if options.exactly_once:
            overrides = transactional_settings(self._topic, self._config) | overrides
        self._transport = _transport_type(options.kafka_client)(self._config, overrides, stopping)
        self._chunk_rows = rows_within(self._transport.chunk_bytes, self._context.fields)
        self._cluster = Cluster(self._config)
        self._cluster.describe(self._topic)
        if registry := self._registry:
            value = registry.framing(f"{self._topic}-value", avro_schema(self._context.fields))
            is_avro = options.key_format == "avro"
            key = registry.framing(f"{self._topic}-key", key_schema(options.key)) if is_avro else b""
            self._framings = (key, value)
        if options.exactly_once:
            self._transactions = Transactions(self._topic, self._config, self._transport)
            return self._transactions.take_over(self._cluster, self._context.check_progress)
        return None

    def begin(self, start: StreamStart) -> None:
        from streamgen.sinks.kafka.messages import Messages

        transport = self._healthy()
        if resumed_id := (start.resumed or {}).get("topic_id"):
            found = self._cluster.describe(self._topic)
            if found is None or str(found.topic_id) != resumed_id:
                raise UsageError(
                    f"--checkpoint: the topic {self._topic} that it describes is gone, or on another cluster. "
                    "Delete the checkpoint to start again"
                )
        topic = prepare_topic(self._cluster, self._topic, self._options, start.first_ts)
        self._topic_id = str(topic.topic_id)
        if self._transactions:
            self._transactions.attach(self._cluster, topic)
        del self._cluster
        transport.warm_up(self._topic)
        partitions = len(topic.partitions) if transport.settings["partitioner"] == "murmur2_random" else None
        self._messages = Messages(
            self._topic, self._format, self._context.fields, self._options, self._framings, partitions
        )

    def write(self, batch: EdgeBatch) -> None:
        assert self._messages is not None
        transport = self._healthy()
        if self._options.record_time == "event":
            check_stampable(int(batch.ts.min()))
        if self._transactions:
            transport.begin_transaction()
        self._written += len(batch)
        for first in range(0, len(batch), self._chunk_rows):
            transport.send(self._messages.encode(batch[first : first + self._chunk_rows]))

    def idle(self) -> None:
        self._healthy().poll()

    def commit(self, progress: str) -> CommitPoint:
        transport = self._healthy()
        if self._transactions:
            self._transactions.commit(progress)
            if transport.failure is None:
                self._committed = self._written
        self.close()
        return CommitPoint(state={"topic_id": self._topic_id})

    def close(self) -> None:
        self._healthy().flush()
        self._healthy()

    def release(self) -> None:
        vars(self).pop("_cluster", None)
        if self._transport:
            self._transport.release()

    def figures(self) -> KafkaFigures:
        delivered = self._delivered
        figures: KafkaFigures = {
            "topic": self._topic,
            "delivered": delivered,
            "undelivered": self._written - delivered,
        }
        counts = self._messages.counts.tolist() if self._messages else []
        if any(counts):
            figures["partition_counts"] = counts
            figures["partition_skew"] = max(counts) * len(counts) / sum(counts)
        return figures

    def summary_lines(self) -> list[str]:
        figures = self.figures()
        line = f"{figures['delivered']:,} delivered to {self._topic}"
        if len(counts := figures.get("partition_counts", [])) > 1:
            line += (
                f"; skew {figures['partition_skew']:.2f} over {len(counts)} partitions "
                f"({min(counts):,} to {max(counts):,} messages each)"
            )
        return [line]

    @property
    def _delivered(self) -> int:
        """In a transaction, an acknowledged event counts only once it is committed."""
        return self._committed if self._transactions or not self._transport else self._transport.acknowledged

    def _healthy(self) -> Transport:
        """The transport, unless it has failed."""
        transport = self._transport
        assert transport is not None
        if transport.failure is None:
            return transport
        transport.abandon()
        cause, way_out, fenced = transport.failure
        if fenced:
            cause = "this producer was fenced"
            way_out = "Another has taken the stream over; if none is running, repeat the command to carry on"
        elif self._transactions:
            way_out += "; the same command then carries on"
        raise RunError(
            f"{self._written - self._delivered:,} of {self._written:,} events were not delivered "
            f"to {self._topic}: {cause}.\n{way_out}"
        )

    def _check(self, formats: FormatOptions) -> None:
        options, config = self._options, self._config
        if self._format == "parquet":
            raise UsageError("--format parquet is for files; Kafka takes avro, jsonl, csv or edgelist")
        if formats.codec:
            raise UsageError(f"--codec {formats.codec} is for files; use --compression with Kafka")
        if options.schema_registry and self._format != "avro":
            raise UsageError(f"--schema-registry is for Avro; drop it, or drop --format {self._format}")
        if "transactional.id" in config.settings and not options.exactly_once:
            raise UsageError(f"{config.source}: transactional.id is only for --exactly-once; add that")
        if "url" in config.registry and not options.schema_registry:
            log.warning("schema.registry.url is not used; for Confluent framing, add --schema-registry URL")
