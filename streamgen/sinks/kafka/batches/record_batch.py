"""One record batch: a buffer that a kernel fills with records, and the header that goes before them."""

import struct
from collections.abc import Callable
from typing import Any

import numpy as np
from aiokafka import codec
from aiokafka.record.util import calc_crc32c
from numpy.typing import NDArray

from streamgen.kernels.codec.crc32c import crc32c, has_crc32c_instruction

# The base offset, the length of what follows, the leader's epoch, the version, and the checksum of what follows.
_FRONT = struct.Struct(">qiibI")
# The attributes, the last offset less the first, the first and latest times, the producer's id and epoch, the
# first sequence number, and the count of records.
_CHECKED = struct.Struct(">hiqqqhii")
HEADER_BYTES = _FRONT.size + _CHECKED.size
_BEFORE_LENGTH_COUNTS = 12
_VERSION, _NO_EPOCH, _TRANSACTIONAL = 2, -1, 0x10
_SEQUENCES = 2**31

# Each codec's number in the attributes, and its function of the data and a level.
_CODECS: dict[str, tuple[int, Callable[[bytes, int], Any]]] = {
    "gzip": (1, codec.gzip_encode),
    "snappy": (2, lambda data, _level: codec.snappy_encode(data)),
    "lz4": (3, codec.lz4_encode),
    "zstd": (4, codec.zstd_encode),
}

# aiokafka's own function is portable, and slower.
checksum: Callable[[NDArray[np.uint8]], int] = crc32c if has_crc32c_instruction() else calc_crc32c


class RecordBatch:
    """Once sealed, it stands in for aiokafka's BatchBuilder."""

    def __init__(self, topic: str, partition: int, buffer: NDArray[np.uint8], opened_at: float) -> None:
        self.topic, self.partition, self.buffer, self.opened_at = topic, partition, buffer, opened_at
        self.sealed = False
        self.count = 0
        self._size = self._attributes = 0
        self._times = (0, 0)
        self._producer = (-1, -1, -1)
        self._built: memoryview | None = None

    def seal(self, size: int, count: int, first_time: int, latest_time: int) -> None:
        """`size` includes the header."""
        self._size, self.count, self._times = size, count, (first_time, latest_time)
        self.sealed = True

    def compress(self, name: str, level: int) -> None:
        """Records that would not shrink stay as they are, so a batch never outgrows its limit."""
        if name in _CODECS:
            number, encode = _CODECS[name]
            packed = encode(self.buffer[HEADER_BYTES : self._size].tobytes(), level)
            if (size := HEADER_BYTES + len(packed)) < self._size:
                self.buffer[HEADER_BYTES:size] = np.frombuffer(packed, np.uint8)
                self._size, self._attributes = size, self._attributes | number

    def mark_transactional(self) -> None:
        self._attributes |= _TRANSACTIONAL

    # aiokafka calls the rest.

    def record_count(self) -> int:
        return self.count

    def closed(self) -> bool:
        return True

    def close(self) -> None:
        pass

    def _set_producer_state(self, producer_id: int, epoch: int, sequence: int) -> None:
        # After 2^31 records aiokafka's numbers turn negative, where Kafka's start again from zero.
        self._producer = (producer_id, epoch, sequence % _SEQUENCES)

    def _build(self) -> memoryview:
        if self._built is None:
            data, count = self.buffer[: self._size], self.count
            whole = self._built = data.data
            _CHECKED.pack_into(
                whole, _FRONT.size, self._attributes, count - 1, *self._times, *self._producer, count
            )
            length = self._size - _BEFORE_LENGTH_COUNTS
            _FRONT.pack_into(whole, 0, 0, length, _NO_EPOCH, _VERSION, checksum(data[_FRONT.size :]))
        return self._built
