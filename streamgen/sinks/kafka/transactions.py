"""--exactly-once: events, and the progress that they amount to, are committed together or not at all.

Progress goes to a compacted topic beside the user's. Consumer offsets could carry it, but they expire.
"""

import logging
import time
from collections.abc import Callable

from confluent_kafka import Consumer, KafkaError, Message, TopicPartition
from confluent_kafka.admin import TopicDescription

from streamgen.core.errors import RunError, UsageError
from streamgen.kafka.address import LONGEST_TOPIC
from streamgen.kafka.cluster import Cluster, plain_cause
from streamgen.kafka.settings import ClientConfig
from streamgen.sinks.kafka.transport import Transport

log = logging.getLogger(__name__)

_SUFFIX = ".streamgen-progress"
_PROGRESS_SETTINGS = {"cleanup.policy": "compact", "segment.bytes": str(16 << 20)}
_STEP_SECONDS = 0.05
_TRANSACTION_MS = 60_000


def transactional_settings(topic: str, config: ClientConfig) -> dict[str, str]:
    """The settings of a producer that writes this topic in transactions."""
    if len(topic + _SUFFIX) > LONGEST_TOPIC:
        longest = LONGEST_TOPIC - len(_SUFFIX)
        raise UsageError(f"--exactly-once: the topic's name may have at most {longest} characters")
    # librdkafka wants a message to time out no later than its transaction.
    given = config.settings
    timeout = given.get("transaction.timeout.ms") or given.get("delivery.timeout.ms") or str(_TRANSACTION_MS)
    defaults = {"transactional.id": f"streamgen-{topic}"}
    defaults |= dict.fromkeys(("transaction.timeout.ms", "delivery.timeout.ms"), timeout)
    return {**defaults, **given}


class Transactions:
    """Reads the stored progress at the start, and adds the new progress to each transaction."""

    def __init__(self, topic: str, config: ClientConfig, transport: Transport) -> None:
        self._topic, self._progress_topic = topic, topic + _SUFFIX
        self._config, self._transport = config, transport
        self._timeout = float(transport.settings["transaction.timeout.ms"]) / 1000
        self._topic_id = b""

    def take_over(self, cluster: Cluster, check_progress: Callable[[str], object]) -> str | None:
        """Fence any other producer of the topic, and return the progress that it committed last."""
        if (stored := self._stored(cluster, wait_for_open=False)) and self._is_current(cluster, stored):
            check_progress(_text(stored))  # a wrong command must not stop a healthy producer
        self._transport.init_transactions()
        if failure := self._transport.failure:
            raise RunError(
                f"--exactly-once: Kafka would not start transactions: {failure.cause}.\n"
                f"It takes the right to the transactional id {self._transport.settings['transactional.id']}, "
                "and transaction.state.log.replication.factor brokers"
            )
        stored = self._stored(cluster, wait_for_open=True)
        if stored and not self._is_current(cluster, stored):
            log.warning(
                f"the topic {self._topic} was deleted since the last run, so the stream starts afresh"
            )
            return None
        return _text(stored) if stored else None

    def attach(self, cluster: Cluster, topic: TopicDescription) -> None:
        self._topic_id = str(topic.topic_id).encode()
        if cluster.describe(self._progress_topic) is None:
            if any(cluster.end_offset(self._topic, partition.id) for partition in topic.partitions):
                log.warning(
                    f"the topic {self._topic} already holds messages; this stream is added after them"
                )
            cluster.create(self._progress_topic, 1, _PROGRESS_SETTINGS)
        self._transport.warm_up(self._progress_topic)

    def commit(self, progress: str) -> None:
        transport = self._transport
        transport.begin_transaction()
        transport.send_one(self._progress_topic, 0, self._topic_id, progress.encode())
        transport.flush()
        transport.commit_transaction()

    def _is_current(self, cluster: Cluster, stored: Message) -> bool:
        """A topic that is made again under the same name gets a new id."""
        topic = cluster.describe(self._topic)
        return topic is not None and stored.key() == str(topic.topic_id).encode()

    def _stored(self, cluster: Cluster, wait_for_open: bool) -> Message | None:
        """The last committed progress. With `wait_for_open`, open transactions must end first."""
        if cluster.describe(self._progress_topic) is None:
            return None
        end = cluster.end_offset(self._progress_topic)
        reading = {"group.id": f"streamgen-{self._topic}", "enable.auto.commit": False}
        reading |= {"isolation.level": "read_committed", "auto.offset.reset": "earliest"}
        consumer = self._config.make(
            Consumer, reading | {"enable.partition.eof": True, "fetch.wait.max.ms": 10}
        )
        try:
            start, reach, last = end, 64, None
            while last is None and start > 0:  # aborted records may lie between it and the end
                start, reach = max(end - reach, 0), reach * 64
                last = self._last_from(consumer, start, end if wait_for_open else 0)
            return last
        finally:
            consumer.close()

    def _last_from(self, consumer: Consumer, start: int, end: int) -> Message | None:
        consumer.assign([TopicPartition(self._progress_topic, 0, start)])
        last, reason, deadline = None, "a transaction is still open", time.monotonic() + self._timeout
        while time.monotonic() < deadline:
            message = consumer.poll(_STEP_SECONDS)
            if message is None:
                continue
            if (error := message.error()) is None:
                last = message
            elif error.code() == KafkaError._PARTITION_EOF:
                if (message.offset() or 0) >= end:
                    return last
            elif error.code() != KafkaError.GROUP_AUTHORIZATION_FAILED:  # the group is never used
                reason = plain_cause(error.str(), self._config)
                break
        raise RunError(f"--exactly-once: cannot read the topic {self._progress_topic}: {reason}")


def _text(message: Message) -> str:
    return (message.value() or b"?").decode(errors="replace")
