"""Kafka messages in bulk: their partitions, and their bytes in a form that Python loads in one call.

Row i of an input is rows[bounds[i] : bounds[i + 1]]. Words are moved whole, so every buffer ends with room.
"""

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.core.jit import inline, kernel
from streamgen.kernels.core.machine import copy_words, load_long, multiply_high, store_long

# In Python's marshal format a list or a string of bytes starts with a code and a 32-bit length.
MARSHAL_HEAD = 5
_LIST, _BYTES = b"[s"

_SEED, _FACTOR, _WORD = 0x9747B28C, 0x5BD1E995, 0xFFFFFFFF
_CRC_POLYNOMIAL = 0xEDB88320
_FNV_OFFSET, _FNV_PRIME = 0x811C9DC5, 0x01000193


@kernel
def marshal_rows(rows: NDArray[np.uint8], bounds: NDArray[np.int64], out: NDArray[np.uint8]) -> None:
    """Write what `marshal.loads` turns into a list of the rows as bytes."""
    at = np.int64(out.ctypes.data)
    store_long(at, _LIST | (len(bounds) - 1) << 8)
    at += MARSHAL_HEAD
    for row in range(len(bounds) - 1):
        source, length = np.int64(rows.ctypes.data) + bounds[row], bounds[row + 1] - bounds[row]
        store_long(at, _BYTES | length << 8)
        at = copy_words(at + MARSHAL_HEAD, source, length)


@kernel
def place_keys(
    rows: NDArray[np.uint8], bounds: NDArray[np.int64], count: int, out: NDArray[np.int64]
) -> None:
    """Each key's partition out of `count`, as Java's producer chooses it."""
    # The remainder by two multiplications, which is exact for 32-bit numbers (Lemire, Kaser and Kurz, 2019).
    inverse = np.uint64(0xFFFFFFFFFFFFFFFF) // np.uint64(count) + np.uint64(1)
    for row in range(len(out)):
        hashed = _murmur2(np.int64(rows.ctypes.data) + bounds[row], bounds[row + 1] - bounds[row])
        out[row] = multiply_high(inverse * np.uint64(hashed & 0x7FFFFFFF), np.uint64(count))


@kernel
def place_by_crc32(
    rows: NDArray[np.uint8], bounds: NDArray[np.int64], count: int, out: NDArray[np.int64]
) -> None:
    """As librdkafka's `consistent` partitioner chooses."""
    for row in range(len(out)):
        state = np.int64(_WORD)
        for at in range(bounds[row], bounds[row + 1]):
            state ^= np.int64(rows[at])
            for _ in range(8):
                state = (state >> 1) ^ (_CRC_POLYNOMIAL & -(state & 1))
        out[row] = (state ^ _WORD) % count


@kernel
def place_by_fnv1a(
    rows: NDArray[np.uint8], bounds: NDArray[np.int64], count: int, out: NDArray[np.int64]
) -> None:
    """As librdkafka's `fnv1a` partitioner chooses, by the magnitude of the hash as a signed number."""
    for row in range(len(out)):
        state = np.int64(_FNV_OFFSET)
        for at in range(bounds[row], bounds[row + 1]):
            state = ((state ^ np.int64(rows[at])) * _FNV_PRIME) & _WORD
        out[row] = min(state, _WORD + 1 - state) % count


@inline
def _murmur2(at: int, length: int) -> int:
    state = _SEED ^ length
    end = at + (length & ~3)
    while at < end:  # a `for` would be unrolled, which only slows a short key down
        word = ((load_long(at) & _WORD) * _FACTOR) & _WORD
        state = ((state * _FACTOR) ^ ((word ^ (word >> 24)) * _FACTOR)) & _WORD
        at += 4
    if length & 3:
        tail = load_long(at) & ((1 << 8 * (length & 3)) - 1)
        state = ((state ^ tail) * _FACTOR) & _WORD
    state = ((state ^ (state >> 13)) * _FACTOR) & _WORD
    return state ^ (state >> 15)
