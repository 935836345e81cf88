"""The compacted topic that holds the progress of --exactly-once. Consumer offsets could, but they expire."""

import json
import logging
import time
from collections.abc import Iterator
from contextlib import closing
from typing import NamedTuple, Self

from confluent_kafka import Consumer, KafkaError, Message, TopicPartition

from streamgen.core.errors import RunError, UnreachableError, UsageError
from streamgen.kafka.cluster import Cluster, plain_cause
from streamgen.kafka.settings import ClientConfig
from streamgen.sinks.base import Shard
from streamgen.sinks.kafka.marks import Mark, Marks, marks_from_json, marks_to_json
from streamgen.sinks.kafka.routes import WHOLE_STREAM

log = logging.getLogger(__name__)

SUFFIX = ".streamgen-progress"

_SAFETY_SETTINGS = ("min.insync.replicas", "unclean.leader.election.enable")
_READING = {
    "enable.auto.commit": False,
    "isolation.level": "read_committed",
    "auto.offset.reset": "earliest",
    "enable.partition.eof": True,
    "fetch.wait.max.ms": 10,
}
_STEP_SECONDS = 0.05
# A broker looks for transactions that have timed out every 10 s.
_ABORTING_SECONDS = 20


class Entry(NamedTuple):
    """One record: a checkpoint's line, then a line that says which topics it describes."""

    checkpoint: str  # empty until the first events are committed
    shard: Shard
    marks: Marks

    @property
    def key(self) -> bytes:
        return next(iter(self.marks.values())).id.encode() + _key_ending(self.shard)

    @property
    def value(self) -> bytes:
        tail = json.dumps({"shard": self.shard, "topics": marks_to_json(self.marks)})
        return f"{self.checkpoint.rstrip()}\n{tail}".encode()

    @classmethod
    def parse(cls, key: bytes, value: bytes, topic: str) -> Self:
        checkpoint, tail = value.decode().split("\n")
        if not tail:  # release 0.1 wrote only the checkpoint, under the id of its one topic
            position = int(json.loads(checkpoint)["position"])
            return cls(checkpoint, WHOLE_STREAM, {topic: Mark(key.decode(), 0, position)})
        about = json.loads(tail)
        return cls(checkpoint, Shard(*map(int, about["shard"])), marks_from_json(about["topics"]))


def _key_ending(shard: Shard) -> bytes:
    return b"" if shard == WHOLE_STREAM else b" %d/%d" % shard


class ProgressTopic:
    """All shards of a stream share its partition 0."""

    def __init__(
        self, topic: str, cluster: Cluster, config: ClientConfig, transaction_seconds: float
    ) -> None:
        self.name, self._topic = topic + SUFFIX, topic
        self._cluster, self._config = cluster, config
        self._timeout = transaction_seconds + _ABORTING_SECONDS

    def exists(self) -> bool:
        return self._cluster.describe(self.name) is not None

    def check_keeps_records(self) -> None:
        settings = self._cluster.settings(self.name) or {}
        limit = next((key for key in ("retention.ms", "retention.bytes") if settings.get(key) != "-1"), None)
        if "delete" in settings.get("cleanup.policy", "") and limit:
            raise UsageError(
                f"--exactly-once: with cleanup.policy={settings['cleanup.policy']} and {limit}="
                f"{settings.get(limit)}, the topic {self.name} would forget the progress.\n"
                "Set cleanup.policy=compact on it"
            )

    def has_lost_records(self) -> bool:
        """Compaction leaves the first offset at 0. This needs no right to see the settings."""
        return self._cluster.start_offset(self.name) > 0

    def prepare(self, data_topics: list[str]) -> None:
        """Make it as safe as the safest data topic, or warn if it exists and is not."""
        safeties = {topic: self._safety(topic) for topic in data_topics}
        safest = max(data_topics, key=safeties.__getitem__)
        if not self.exists():
            own = self._cluster.settings(safest, inherited=False) or {}
            settings = {key: own[key] for key in _SAFETY_SETTINGS if key in own}
            self._cluster.create(self.name, 1, settings | {"cleanup.policy": "compact"}, safeties[safest][0])
            self.check_keeps_records()  # someone else may have been first
        names = ("the replication factor", "min.insync.replicas")
        for name, has, wanted in zip(names, self._safety(self.name), safeties[safest], strict=True):
            if 0 < has < wanted:
                log.warning(
                    f"{name} is {wanted} for {safest} but {has} for {self.name}; "
                    "raise it, or the loss of a broker may lose the progress"
                )

    def read(self, shard: Shard, wait_for_open: bool) -> tuple[Entry | None, Entry | None]:
        """The last committed entry of any shard, and that of this one.

        With `wait_for_open`, the transactions that are open now must end first.
        """
        end = self._cluster.end_offset(self.name)
        settings = _READING | {"group.id": f"streamgen-{self._topic}"}
        last = own = None
        with closing(self._config.make(Consumer, settings)) as consumer:
            start, reach = end, 64
            while own is None and start > 0:  # aborted records, or other shards', may lie after it
                start, reach = max(end - reach, 0), reach * 16
                for last in self._messages(consumer, start, end, wait_for_open):
                    if (last.key() or b"").partition(b" ")[2] == _key_ending(shard).lstrip():
                        own = last
                if last is not None and self._entry(last).shard.of != shard.of:
                    return self._entry(last), None  # what lies before that is of an older stream
        return (None if last is None else self._entry(last)), (None if own is None else self._entry(own))

    def _messages(self, consumer: Consumer, start: int, end: int, wait_for_open: bool) -> Iterator[Message]:
        consumer.assign([TopicPartition(self.name, 0, start)])
        deadline, told = time.monotonic() + self._timeout, time.monotonic() + 5
        while time.monotonic() < deadline:
            if (message := consumer.poll(_STEP_SECONDS)) is None:
                if time.monotonic() > told:
                    log.info(f"waiting for a transaction on {self.name} to end")
                    told = deadline
            elif (error := message.error()) is None:
                if (message.offset() or 0) >= end:
                    return
                yield message
                deadline = time.monotonic() + self._timeout
            elif error.code() == KafkaError._PARTITION_EOF:
                if (message.offset() or 0) >= end or not wait_for_open:
                    return
            elif error.code() != KafkaError.GROUP_AUTHORIZATION_FAILED:  # the group is never used
                reason = plain_cause(error.str(), self._config)
                raise RunError(f"--exactly-once: cannot read the topic {self.name}: {reason}")
        raise UnreachableError(
            f"--exactly-once: cannot read the topic {self.name} to its end: "
            "a transaction is still open, or its leader is down"
        )

    def _entry(self, message: Message) -> Entry:
        try:
            return Entry.parse(message.key() or b"", message.value() or b"", self._topic)
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            raise UsageError(
                f"--exactly-once: the record at offset {message.offset()} of {self.name} is damaged, or not "
                "progress. It is left as it is; delete the stream's topics and that one to start again"
            ) from None

    def _safety(self, topic: str) -> tuple[int, int]:
        """The number of replicas, and how many must be in sync; 0 for what we cannot see."""
        found, settings = self._cluster.describe(topic), self._cluster.settings(topic) or {}
        replicas = min(len(each.replicas) for each in found.partitions) if found else 0
        return replicas, min(int(settings.get("min.insync.replicas") or 0), replicas)
