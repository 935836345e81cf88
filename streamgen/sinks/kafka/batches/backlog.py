"""The batches that are not yet acknowledged, in a queue for each partition and in a bounded amount of memory."""

import math
import time
from collections import defaultdict, deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamgen.core.events import Longs
from streamgen.formats.encoder import NO_ROWS
from streamgen.kernels.codec.encode import SLACK
from streamgen.kernels.codec.record_batches import CURSOR, RECORD_OVERHEAD, append_records
from streamgen.sinks.kafka.batches.record_batch import HEADER_BYTES, RecordBatch
from streamgen.sinks.kafka.batches.settings import Limits
from streamgen.sinks.kafka.transport import Records

# A request holds a batch of each partition. This keeps it well within what a broker takes.
_REQUEST_BYTES = 32 << 20
_BATCHES_A_PARTITION = 4
_SMALLEST_BATCH = 256
_NO_NUMBERS, _NO_FLAGS = np.empty(0, np.int64), np.empty(0, np.bool_)

Partition = tuple[str, int]


class RecordTooLarge(Exception):
    pass


class Backlog:
    """Not for use by two threads at once. A partition's next batch is given out only when its last is done."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._cursors: dict[str, NDArray[Any]] = defaultdict(lambda: np.zeros(0, CURSOR))
        self._used: set[Partition] = set()
        self._waiting: dict[Partition, deque[RecordBatch]] = {}  # only the last of each may be open
        self.in_flight: dict[Partition, float] = {}  # since when, oldest first
        self._spare: list[NDArray[np.uint8]] = []
        self._batch_bytes = self._held_bytes = self._held_records = 0
        self.opened = 0  # batches so far

    def __bool__(self) -> bool:
        return bool(self._waiting or self.in_flight)

    def warm_up(self) -> None:
        """Load the kernel."""
        self._fill(Records("", NO_ROWS, None, _NO_NUMBERS, None), 0, 0)

    def append(self, records: Records, row: int) -> int:
        """Take the rows from this one on, as far as there is room. Returns the first row that is left."""
        topic, partitions = records.topic, records.partitions
        stop = len(partitions)
        if self._limits.queue_records:
            stop = min(stop, row + self._limits.queue_records - self._held_records)
        if (missing := int(partitions.max(initial=0)) + 1 - len(self._cursors[topic])) > 0:
            self._cursors[topic] = np.concatenate([self._cursors[topic], np.zeros(missing, CURSOR)])
        while (row := self._fill(records, row, stop)) < stop:
            partition = (topic, int(partitions[row]))
            if partition not in self._used:
                self._share_memory(topic, partitions)
            if not self._open(partition, _payload(records, row)):
                break
        return row

    def next_due(self, hurried_at: float) -> float:
        """When `take` should be called. A batch that was opened before `hurried_at` does not linger."""
        due = math.inf
        for partition, queue in self._waiting.items():
            if partition not in self.in_flight:
                if queue[0].sealed or queue[0].opened_at <= hurried_at:
                    return 0.0
                due = min(due, queue[0].opened_at + self._limits.linger)
        return due

    def take(self) -> list[RecordBatch]:
        """The next batch of every partition that has none in flight, so that they can share a request."""
        taken, now = [], time.monotonic()
        for partition in [each for each in self._waiting if each not in self.in_flight]:
            queue = self._waiting[partition]
            taken.append(queue.popleft())
            self._seal(taken[-1])
            self.in_flight[partition] = now
            if not queue:
                del self._waiting[partition]
        return taken

    def settle(self, batch: RecordBatch) -> None:
        """Its fate is known."""
        del self.in_flight[batch.topic, batch.partition]
        self._held_records -= batch.count
        self._held_bytes -= len(batch.buffer) - SLACK
        if len(batch.buffer) - SLACK == self._batch_bytes:
            self._spare.append(batch.buffer)

    def _fill(self, records: Records, start: int, stop: int) -> int:
        row = append_records(
            self._cursors[records.topic],
            self._limits.batch_records,
            *(records.keys or (NO_ROWS.data, _NO_NUMBERS)),
            *records.values,
            _NO_FLAGS if records.tombstones is None else records.tombstones,
            records.partitions,
            _NO_NUMBERS if records.timestamps is None else np.ascontiguousarray(records.timestamps),
            time.time_ns() // 1_000_000,
            start,
            stop,
        )
        self._held_records += row - start
        return row

    def _share_memory(self, topic: str, partitions: Longs) -> None:
        """Size the batches by the partitions in use, which for a shard are only a few of the topic's."""
        self._used.update((topic, each) for each in np.unique(partitions).tolist())
        request = min(self._limits.queue_bytes // _BATCHES_A_PARTITION, _REQUEST_BYTES)
        self._batch_bytes = min(self._limits.batch_bytes, max(request // len(self._used), _SMALLEST_BATCH))
        self._spare.clear()

    def _open(self, partition: Partition, payload: int) -> bool:
        """Start a batch with room for a key and value of this size, unless the memory is used up."""
        if queue := self._waiting.get(partition):
            self._seal(queue[-1])
        needed = HEADER_BYTES + RECORD_OVERHEAD + payload
        if payload > self._limits.message_bytes:
            raise RecordTooLarge(f"a message of {payload:,} bytes is too large for message.max.bytes")
        size = max(needed, self._batch_bytes)  # a larger record gets a batch to itself
        if self._held_bytes and self._held_bytes + size > self._limits.queue_bytes:
            return False
        reuse = size == self._batch_bytes and self._spare
        buffer = self._spare.pop() if reuse else np.empty(size + SLACK, np.uint8)
        self._waiting.setdefault(partition, deque()).append(RecordBatch(*partition, buffer, time.monotonic()))
        address = buffer.ctypes.data
        self._cursors[partition[0]][partition[1]] = (address + HEADER_BYTES, address + size, 0, 0, 0)
        self._held_bytes += size
        self.opened += 1
        return True

    def _seal(self, batch: RecordBatch) -> None:
        if not batch.sealed:
            cursors = self._cursors[batch.topic]
            at, end, count, first_time, latest_time = cursors.item(batch.partition)
            cursors[batch.partition] = 0
            batch.seal(len(batch.buffer) - SLACK - (end - at), count, first_time, latest_time)


def _payload(records: Records, row: int) -> int:
    """The bytes of a row's key and value."""
    is_null = records.tombstones is not None and records.tombstones[row]
    parts = (records.keys, None if is_null else records.values)
    return sum(int(part.bounds[row + 1] - part.bounds[row]) for part in parts if part)
