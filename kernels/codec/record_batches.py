"""Records in Kafka's batch format, version 2: https://kafka.apache.org/documentation/#recordbatch

A record is its length, a byte of attributes, its time and offset less those of its batch's first record, its key
and its value with their lengths, and a count of headers. Every number is a zigzag varint, and length −1 is null.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.codec.digits import write_varint
from streamgen.kernels.core.jit import inline, kernel
from streamgen.kernels.core.machine import copy_words, leading_zeros, load_long, store_byte, store_long

# The most bytes that a record takes besides its key and value.
RECORD_OVERHEAD = 32

# A partition's open batch. All is zero while it has none.
CURSOR = np.dtype(
    [
        ("at", np.int64),  # the address for the next record
        ("end", np.int64),  # no record reaches past this address, but 16 more bytes may be overwritten
        ("count", np.int64),
        ("first_time", np.int64),
        ("latest_time", np.int64),
    ]
)


@kernel
def append_records(
    cursors: NDArray[Any],
    most_records: int,
    keys: NDArray[np.uint8],
    key_bounds: NDArray[np.int64],
    values: NDArray[np.uint8],
    value_bounds: NDArray[np.int64],
    tombstones: NDArray[np.bool_],
    partitions: NDArray[np.int64],
    times: NDArray[np.int64],
    now: int,
    start: int,
    stop: int,
) -> int:
    """Add each row to its partition's batch. Returns `stop`, or the first row whose batch has no room.

    Empty `key_bounds` mean null keys, empty `tombstones` no null values, and empty `times` that each is `now`.
    """
    key_base, value_base = np.int64(keys.ctypes.data), np.int64(values.ctypes.data)
    for index in range(start, stop):
        row, following = np.uint64(index), np.uint64(index + 1)  # unsigned, so never counted from the end
        cursor = cursors[np.uint64(partitions[row])]
        at, count = cursor.at, cursor.count
        key_length = key_bounds[following] - key_bounds[row] if len(key_bounds) else -1
        value_length = (
            -1 if len(tombstones) and tombstones[row] else value_bounds[following] - value_bounds[row]
        )
        payload = max(key_length, 0) + max(value_length, 0)
        if at + payload + RECORD_OVERHEAD > cursor.end or count == most_records:
            return index
        time = times[row] if len(times) else now
        if count == 0:
            cursor.first_time = cursor.latest_time = time
        cursor.latest_time = max(cursor.latest_time, time)
        delay = time - cursor.first_time
        numbers = _width(delay) + _width(count) + _width(key_length) + _width(value_length)
        at = _write_number(at, numbers + payload + 2)
        store_byte(at, 0)
        at = _write_number(_write_number(_write_number(at + 1, delay), count), key_length)
        if key_length > 0:
            at = _copy(at, key_base + key_bounds[row], key_length)
        at = _write_number(at, value_length)
        if value_length > 0:
            at = _copy(at, value_base + value_bounds[row], value_length)
        store_byte(at, 0)
        cursor.at, cursor.count = at + 1, count + 1
    return stop


@inline
def _copy(at: int, source: int, length: int) -> int:
    """An edge is about 16 bytes long, so a loop over its words would often guess its end wrongly."""
    if 8 < length <= 24:
        for done in (0, 8, 16):
            store_long(at + done, load_long(source + done))
        return at + length
    return copy_words(at, source, length)


@inline
def _width(number: int) -> int:
    if 0 <= number < 64:
        return 1
    zigzag = (number << 1) ^ (number >> 63)
    return ((70 - leading_zeros(zigzag)) * 37) >> 8  # its bits over 7, rounded up


@inline
def _write_number(at: int, number: int) -> int:
    if 0 <= number < 64:
        store_byte(at, number << 1)
        return at + 1
    return write_varint(at, number)
