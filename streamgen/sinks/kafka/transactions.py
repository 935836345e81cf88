"""--exactly-once: events, and the progress that they amount to, are committed together or not at all.

Progress goes to a compacted topic beside the user's. Consumer offsets could carry it, but they expire.
"""

import contextlib
import logging
import threading
import time
from collections.abc import Callable, Mapping
from typing import Any

from confluent_kafka import Consumer, KafkaError, KafkaException, Message, TopicPartition
from confluent_kafka.admin import TopicDescription

from streamgen.errors import RunError, UsageError
from streamgen.sinks.kafka.address import LONGEST_TOPIC
from streamgen.sinks.kafka.cluster import Cluster, plain_cause
from streamgen.sinks.kafka.config import ClientConfig
from streamgen.sinks.kafka.delivery import Delivery

log = logging.getLogger(__name__)

_SUFFIX = ".streamgen-progress"
_PROGRESS_SETTINGS = {"cleanup.policy": "compact", "segment.bytes": str(16 << 20)}
_STEP_SECONDS = 0.05
_TRANSACTION_MS = 60_000
_FENCED = (KafkaError._FENCED, KafkaError.PRODUCER_FENCED, KafkaError.INVALID_PRODUCER_EPOCH)


class Transactions(Delivery):
    def __init__(
        self, topic: str, config: ClientConfig, overrides: Mapping[str, str], stopping: threading.Event
    ) -> None:
        self._topic, self._progress_topic = topic, topic + _SUFFIX
        if len(self._progress_topic) > LONGEST_TOPIC:
            longest = LONGEST_TOPIC - len(_SUFFIX)
            raise UsageError(f"--exactly-once: the topic's name may have at most {longest} characters")
        # librdkafka wants a message to time out no later than its transaction.
        given = config.settings
        timeout = (
            given.get("transaction.timeout.ms") or given.get("delivery.timeout.ms") or str(_TRANSACTION_MS)
        )
        defaults = {"transactional.id": f"streamgen-{topic}"}
        defaults |= dict.fromkeys(("transaction.timeout.ms", "delivery.timeout.ms"), timeout)
        super().__init__(config, {**defaults, **given, **overrides}, stopping)
        self._patience = float(self.settings["transaction.timeout.ms"]) / 1000
        self._topic_id = b""
        self._open = False
        self._sent = self._committed = 0

    @property
    def delivered(self) -> int:
        return self._committed

    def take_over(self, cluster: Cluster, check_progress: Callable[[str], object]) -> str | None:
        """Fence any other producer of the topic, and return the progress that it committed last."""
        if (stored := self._stored(cluster, settled=False)) and self._is_current(cluster, stored):
            check_progress(_text(stored))  # a wrong command must not stop a healthy producer
        self._complete(self._producer.init_transactions)
        if self.failure is not None:
            reason = plain_cause(self.failure.str(), self._config)
            raise RunError(
                f"--exactly-once: Kafka would not start transactions: {reason}.\n"
                f"It takes the right to the transactional id {self.settings['transactional.id']}, "
                "and transaction.state.log.replication.factor brokers"
            )
        stored = self._stored(cluster, settled=True)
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
        self.warm_up(self._progress_topic)

    def send(self, columns: list[list[Any]]) -> None:
        self._begin()
        super().send(columns)
        self._sent += len(columns[0])

    def commit(self, progress: str) -> None:
        self._begin()
        super().send([[self._progress_topic], [progress], [self._topic_id], [0]])
        self.flush()
        self._complete(self._producer.commit_transaction)
        if self.failure is None:
            self._open, self._committed = False, self._sent

    def release(self) -> None:
        if self._open:  # else readers would wait for it to time out
            with contextlib.suppress(KafkaException):
                self._producer.abort_transaction(1)
        super().release()

    def _explained(self, failure: KafkaError) -> str:
        if failure.code() in _FENCED:
            return (
                "this producer was fenced.\n"
                "Another has taken the stream over; if none is running, repeat the command to carry on"
            )
        return f"{super()._explained(failure)}; the same command then carries on"

    def _begin(self) -> None:
        if not self._open and self.failure is None:
            try:
                self._producer.begin_transaction()
                self._open = True
            except KafkaException as failure:
                self._fail(failure.args[0])

    def _complete(self, call: Callable[[], object]) -> None:
        """librdkafka advises against a timeout on these calls. So that signals are heard, a thread waits."""
        began = time.monotonic()

        def persist() -> None:
            while self.failure is None:
                try:
                    call()
                    return
                except KafkaException as failure:
                    if not failure.args[0].retriable() or time.monotonic() - began > self._patience:
                        self._fail(failure.args[0])
                    time.sleep(_STEP_SECONDS)

        caller = threading.Thread(target=persist, name="streamgen-transaction", daemon=True)
        caller.start()
        while caller.is_alive() and self.failure is None:
            caller.join(_STEP_SECONDS)
            self._bear_with(began)

    def _is_current(self, cluster: Cluster, stored: Message) -> bool:
        """A topic that is made again under the same name gets a new id."""
        topic = cluster.describe(self._topic)
        return topic is not None and stored.key() == str(topic.topic_id).encode()

    def _stored(self, cluster: Cluster, settled: bool) -> Message | None:
        """The last committed progress. If `settled`, open transactions are waited for."""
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
                last = self._last_from(consumer, start, end if settled else 0)
            return last
        finally:
            consumer.close()

    def _last_from(self, consumer: Consumer, start: int, end: int) -> Message | None:
        consumer.assign([TopicPartition(self._progress_topic, 0, start)])
        last, reason, deadline = None, "a transaction is still open", time.monotonic() + self._patience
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
