"""Notices what happens to the topics while a stream is sent to them."""

import contextlib
import logging
import threading

from streamgen.core.errors import StreamgenError
from streamgen.kafka.cluster import Cluster
from streamgen.sinks.kafka.marks import Marks, find_again
from streamgen.sinks.kafka.transport import Failure, Transport

log = logging.getLogger(__name__)

_PERIOD_SECONDS = 2


def deleted(topic: str) -> Failure:
    return Failure(f"the topic {topic} was deleted during the run", "Start the stream again")


class TopicWatch:
    """A producer takes a deleted topic for a silent broker, and writes on if the topic is made again."""

    def __init__(self, cluster: Cluster, marks: Marks, transport: Transport) -> None:
        self._cluster, self._marks, self._transport = cluster, marks, transport
        self.failure: Failure | None = None
        self._grown: set[str] = set()
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._watch, name="streamgen-topics", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stopped.set()
        self._cluster.close()
        self._thread.join()

    def _watch(self) -> None:
        while self.failure is None and not self._stopped.wait(_PERIOD_SECONDS):
            with contextlib.suppress(StreamgenError):  # the transport reports an outage
                for topic in self._marks:
                    self._look_at(topic)

    def _look_at(self, topic: str) -> None:
        found = find_again(self._cluster, topic, self._marks[topic])
        if found is None:
            self.failure = self.failure or deleted(topic)
            self._transport.give_up(self.failure)
        used = self._marks[topic].partitions
        if found and len(found.partitions) > used and topic not in self._grown:
            self._grown.add(topic)
            log.warning(
                f"the topic {topic} now has {len(found.partitions)} partitions; "
                f"this run keeps to the first {used}, so that each key stays in its own"
            )
