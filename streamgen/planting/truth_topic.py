"""The truth in a Kafka topic, keyed by the pattern's number."""

import hashlib
import logging
from collections.abc import Sequence

from confluent_kafka import KafkaError, KafkaException, Message, Producer

from streamgen.core.errors import RunError
from streamgen.kafka.address import parse_url
from streamgen.kafka.cluster import Cluster, plain_cause
from streamgen.kafka.consumer import read_messages
from streamgen.kafka.options import KafkaClientOptions
from streamgen.kafka.settings import ClientConfig, client_config
from streamgen.planting.pattern import Pattern
from streamgen.planting.truth import Truth

log = logging.getLogger(__name__)

_PATIENCE_SECONDS = 120
_POLL_SECONDS, _PARTING_SECONDS = 0.05, 1.0
# These override what the user set for the stream's own topic.
_PRODUCER = {"enable.idempotence": True, "acks": "all", "message.timeout.ms": _PATIENCE_SECONDS * 1000}
_NOT_SHARED = ("transactional.id", "delivery.timeout.ms", "retries", "max.in.flight.requests.per.connection")


class TruthTopic(Truth):
    def __init__(self, url: str, client: KafkaClientOptions, is_shared: bool) -> None:
        address = parse_url(url, "--truth")
        config = client_config(address, client)
        settings = {key: value for key, value in config.settings.items() if key not in _NOT_SHARED}
        self._config = ClientConfig(settings, config.registry, config.source)
        self._topic, self._is_shared = address.topic, is_shared
        self._there: set[bytes] = set()
        self._failure: KafkaError | None = None

    def connect(self, resuming: bool) -> None:
        cluster = Cluster(self._config)
        if cluster.describe(self._topic) is None:
            cluster.create(self._topic, 1, {})
        else:
            batches = read_messages(self._config, self._topic)
            self._there = {_digest(message.value() or b"") for batch in batches for message in batch}
        if self._there and not (resuming or self._is_shared):
            log.warning(
                f"--truth: the topic {self._topic} has {len(self._there):,} records already, "
                "which a score will count too"
            )
        self._producer = self._config.make(Producer, _PRODUCER)

    def write(self, patterns: Sequence[Pattern], start: int) -> None:
        for pattern in patterns:
            record = pattern.record(start)
            if not self._there or _digest(record) not in self._there:
                self._produce(str(pattern.number), record)
        self._poll(0)

    def flush(self) -> None:
        while len(self._producer):  # a message times out at last
            self._poll(_POLL_SECONDS)

    def release(self) -> None:
        if hasattr(self, "_producer"):
            self._producer.flush(_PARTING_SECONDS)

    def _produce(self, key: str, record: bytes) -> None:
        while True:
            try:
                return self._producer.produce(self._topic, record, key, on_delivery=self._delivered)
            except BufferError:
                self._poll(_POLL_SECONDS)
            except KafkaException as error:
                self._failure = error.args[0]
                self._poll(0)

    def _delivered(self, error: KafkaError | None, _: Message) -> None:
        self._failure = self._failure or error

    def _poll(self, seconds: float) -> None:
        self._producer.poll(seconds)
        if self._failure:
            cause = plain_cause(self._failure.str(), self._config)
            raise RunError(f"--truth: cannot write to the topic {self._topic}: {cause}")


def _digest(record: bytes) -> bytes:
    return hashlib.blake2b(record, digest_size=12).digest()
