"""--consumer-group: how far a group's committed offsets are behind the ends of the stream's topics."""

import bisect
import logging
import threading
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from concurrent.futures import Future
from typing import Any

from confluent_kafka import (
    ConsumerGroupTopicPartitions,
    IsolationLevel,
    KafkaError,
    KafkaException,
    TopicPartition,
)
from confluent_kafka.admin import AdminClient, OffsetSpec

from streamgen.core.errors import RunError, UsageError
from streamgen.kafka.cluster import Cluster, plain_cause
from streamgen.kafka.settings import ClientConfig

log = logging.getLogger(__name__)

_TIMEOUT_SECONDS = 5.0
# A new cluster makes its topic of offsets when it is first asked about a group.
_FIRST_ANSWER_SECONDS = 30.0
_MOST_SAMPLES = 4096

Partition = tuple[str, int]


class Growth:
    """When a partition's end offset passed each value."""

    def __init__(self, end: int, now: float) -> None:
        self.first_end = end
        self._ends, self._times = [end], [now]

    def add(self, end: int, now: float) -> None:
        if len(self._ends) > 1 and self._ends[-2] == end:  # a standstill needs only its first and last sample
            self._times[-1] = now
            return
        self._ends.append(max(end, self._ends[-1]))
        self._times.append(now)
        if len(self._ends) > _MOST_SAMPLES:
            del self._ends[1 : _MOST_SAMPLES // 2 : 2], self._times[1 : _MOST_SAMPLES // 2 : 2]

    def written_at(self, offset: int) -> float:
        """For an offset below the end. What was there before the run counts from its start."""
        after = bisect.bisect_right(self._ends, offset)
        if not after:
            return self._times[0]
        (low, high), (earlier, later) = self._ends[after - 1 : after + 1], self._times[after - 1 : after + 1]
        return earlier + (later - earlier) * (offset + 1 - low) / (high - low)


class ConsumerGroup:
    tick_seconds = 0.05

    def __init__(self, name: str, topics: Sequence[str], config: ClientConfig, transactional: bool) -> None:
        self.name, self._topics, self._config = name, topics, config
        # A transaction's closing marker has an offset, which a consumer need not commit.
        self._markers = int(transactional)
        self._growth: dict[Partition, Growth] = {}
        self._first_commits: dict[Partition, int] | None = None
        self._origin = self._answered = 0.0
        self._in_outage = False
        self.has_committed = False
        self.consumed = self.backlog = 0
        self._delay = 0.0
        # The largest backlog and delay since `restart_figures`, and the same for each half second of the run.
        self.worst: dict[str, float] = {}
        self.history: dict[float, tuple[float, float]] = defaultdict(lambda: (0, 0.0))
        self._measured_from = 0.0

    def connect(self) -> None:
        """Once the topics exist."""
        cluster = Cluster(self._config)
        described = [found for topic in self._topics if (found := cluster.describe(topic))]
        self._partitions = [(topic.name, each.id) for topic in described for each in topic.partitions]
        self._admin = self._config.make(AdminClient, {})
        deadline = time.monotonic() + _FIRST_ANSWER_SECONDS
        while error := self._look():
            reason = f"--consumer-group {self.name}: cannot read its offsets: {plain_cause(error.str(), self._config)}"
            if error.code() == KafkaError.GROUP_AUTHORIZATION_FAILED:
                raise UsageError(f"{reason}. Ask for the right to describe that group")
            if time.monotonic() > deadline:
                raise RunError(reason)
            time.sleep(self.tick_seconds)

    def restart_figures(self, start: float) -> None:
        self._origin = self._origin or time.monotonic()
        self._measured_from, self.worst = start, {}

    @property
    def delay(self) -> float:
        return self._delay + (time.monotonic() - self._answered if self._in_outage else 0.0)

    def progress(self) -> tuple[int, float]:
        return self.consumed, self.delay

    def tick(self) -> None:
        error = self._look()
        if error and not self._in_outage:
            cause = plain_cause(error.str(), self._config)
            log.warning("cannot read the offsets of %s (%s); that time counts as delay", self.name, cause)
        self._in_outage, now, delay = error is not None, time.monotonic(), self.delay
        moment = (now - self._origin) // 0.5 * 0.5
        self.history[moment] = max(self.history[moment][0], self.backlog), max(self.history[moment][1], delay)
        if now >= self._measured_from:
            figures = {"backlog": self.backlog, "delay": delay}
            self.worst = {name: max(value, self.worst.get(name, 0)) for name, value in figures.items()}

    def await_commits(self, seconds: float, stopping: threading.Event) -> None:
        """Follow it after the last event, whose delay is not known until it is committed."""
        deadline = time.monotonic() + seconds
        self.tick()
        while self.delay and time.monotonic() < deadline and not stopping.wait(self.tick_seconds):
            self.tick()

    def _look(self) -> KafkaError | None:
        asked = [TopicPartition(*each) for each in self._partitions]
        try:
            request = [ConsumerGroupTopicPartitions(self.name, asked)]
            commits = self._admin.list_consumer_group_offsets(request, request_timeout=_TIMEOUT_SECONDS)
            ends = self._admin.list_offsets(
                dict.fromkeys(asked, OffsetSpec.latest()),
                isolation_level=IsolationLevel.READ_UNCOMMITTED,
                request_timeout=_TIMEOUT_SECONDS,
            )
            committed = _answers(commits)[self.name].topic_partitions
            self._update(
                {(each.topic, each.partition): each.offset for each in committed if each.offset >= 0},
                {(each.topic, each.partition): found.offset for each, found in _answers(ends).items()},
                time.monotonic(),
            )
        except KafkaException as error:
            return error.args[0]
        return None

    def _update(self, commits: dict[Partition, int], ends: Mapping[Partition, int], now: float) -> None:
        if self._first_commits is None:
            self._first_commits = commits
        self.has_committed = commits != self._first_commits
        # Of a typed graph's topics, a group may read only some.
        followed = {topic for topic, _ in commits} or set(self._topics)
        consumed, backlog, oldest = 0, 0, now
        for partition, end in ends.items():
            growth = self._growth.setdefault(partition, Growth(end, now))
            growth.add(end, now)
            position = commits.get(partition, growth.first_end)
            consumed += position - self._first_commits.get(partition, growth.first_end)
            if partition[0] in followed and end - position > self._markers:
                backlog += end - position
                oldest = min(oldest, growth.written_at(position))
        self.backlog, self._delay, self._answered, self.consumed = backlog, now - oldest, now, consumed


def _answers(futures: Mapping[Any, Future[Any]]) -> dict[Any, Any]:
    return {key: future.result() for key, future in futures.items()}
