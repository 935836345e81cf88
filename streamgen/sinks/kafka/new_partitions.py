"""Finds the messages that must be acknowledged before any other follows them to their partition.

A broker that has no record of a producer takes whatever sequence number it first sees (KAFKA-15591). If a
partition's first batch is turned away, say by a leader that is not ready, and the second is stored, then the
first can never be. librdkafka counts it as delivered all the same.
"""

import time

import numpy as np

from streamgen.core.events import Doubles, Longs

# A broker forgets an idle producer after producer.id.expiration.ms, which is a day by default.
_REMEMBERED_SECONDS = 300


class NewPartitions:
    def __init__(self) -> None:
        self._last_sent: dict[str, Doubles] = {}

    def first_rows(self, topic: str, partitions: Longs) -> Longs:
        """The first row for each partition whose broker may not know this producer."""
        last_sent = self._last_sent.get(topic, np.empty(0))
        if (missing := int(partitions.max(initial=0)) + 1 - len(last_sent)) > 0:
            last_sent = self._last_sent[topic] = np.append(last_sent, np.full(missing, -np.inf))
        now = time.monotonic()
        rows = np.flatnonzero(last_sent[partitions] < now - _REMEMBERED_SECONDS)
        last_sent[partitions] = now
        return rows[np.unique(partitions[rows], return_index=True)[1]] if len(rows) else rows
