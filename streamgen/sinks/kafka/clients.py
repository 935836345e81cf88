"""Chooses the client library, and the settings that the sink adds to the user's."""

import pkgutil
import threading

from streamgen.core.errors import UsageError, require
from streamgen.kafka.settings import ClientConfig
from streamgen.sinks.base import Shard
from streamgen.sinks.kafka.librdkafka import LibrdkafkaTransport
from streamgen.sinks.kafka.options import KafkaOptions
from streamgen.sinks.kafka.transactions import transactional_settings
from streamgen.sinks.kafka.transport import Transport

_HASHES = ("murmur2", "consistent", "fnv1a")
_PARTITIONERS = (*_HASHES, *(f"{name}_random" for name in _HASHES), "random")
_DEFAULT_BATCH_BYTES = 1_000_000


class TransportMaker:
    def __init__(
        self, topic: str, config: ClientConfig, options: KafkaOptions, shard: Shard, stopping: threading.Event
    ) -> None:
        self._config, self._client, self._stopping = config, options.kafka_client, stopping
        given = config.settings
        self._overrides = {"compression.type": options.compression} if options.compression else {}
        if options.exactly_once:
            self._overrides |= transactional_settings(topic, config, shard)
        elif "transactional.id" in given:
            raise UsageError(f"{config.source}: transactional.id is only for --exactly-once; add that")
        self.compresses = (options.compression or given.get("compression.type", "none")) != "none"
        self.waits_for_replicas = given.get("acks", "all").lower() in ("all", "-1")
        self.partitioner = given.get("partitioner", "murmur2_random")
        if self.partitioner not in _PARTITIONERS:
            raise UsageError(f"{config.source}: partitioner must be one of {', '.join(_PARTITIONERS)}")

    def make(self) -> Transport:
        if self._client == "confluent":
            return LibrdkafkaTransport(self._config, self._overrides, self._stopping)
        require("aiokafka", "batches", "--kafka-client batches")
        kind = pkgutil.resolve_name("streamgen.sinks.kafka.batches.transport:BatchesTransport")
        return kind(self._config, self._overrides, self._stopping)

    def limit_batches(self, transport: Transport, largest: int | None) -> bool:
        """Returns whether this transport's batches may be larger than that. The next one's will not be."""
        # Compression makes random bytes a little longer.
        room = None if largest is None else max(largest - largest // 32 - 64, 1)
        size = str(transport.settings.get("batch.size", _DEFAULT_BATCH_BYTES))
        if room is None or (size.isdigit() and int(size) <= room):
            return False
        self._overrides["batch.size"] = str(room)
        return True
