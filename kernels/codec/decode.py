"""Avro records of flat fields, into columns."""

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.core.jit import inline, kernel

# The kinds of field. A double is skipped. A short string is kept as one number: its length, then its bytes.
LONG, DOUBLE, STRING = range(3)
# Added to a kind, for a union of null and that.
NULLABLE = 4
_SHORT_STRING = 7


@inline
def _varint(data: NDArray[np.uint8], position: int, end: int) -> tuple[int, int]:
    """The value and the position after it, which is past `end` if the value is cut short or too long."""
    zigzag = np.uint64(0)
    for shift in range(0, 70, 7):
        if position >= end:
            break
        byte = data[position]
        position += 1
        zigzag |= np.uint64(byte & 0x7F) << np.uint64(shift)
        if byte < 0x80:
            return np.int64(zigzag >> np.uint64(1)) ^ -np.int64(zigzag & np.uint64(1)), position  # type: ignore[return-value]
    return 0, end + 1


@kernel
def decode_records(
    data: NDArray[np.uint8],
    bounds: NDArray[np.int64],
    counts: NDArray[np.int64],
    kinds: NDArray[np.int64],
    exact: bool,
    out: NDArray[np.int64],
) -> int:
    """Decode counts[i] records from the bytes between bounds[i] and bounds[i + 1], for each i.

    `out` has a row for each of the first fields. With `exact`, no bytes may be left over.
    Returns -1, or the index of a record that does not fit its bytes.
    """
    record = 0
    for run in range(len(counts)):
        position, end = bounds[run], bounds[run + 1]
        for _ in range(counts[run]):
            for field in range(len(kinds)):
                value, kind = 0, kinds[field]
                if kind & NULLABLE:
                    branch, position = _varint(data, position, end)
                    if branch not in (0, 1):
                        return record
                    kind = kind - NULLABLE if branch else NULLABLE
                if kind == DOUBLE:
                    position += 8
                elif kind != NULLABLE:
                    value, position = _varint(data, position, end)
                if kind == STRING:
                    start, position = position, position + value if 0 <= value <= end else end + 1
                    if field < len(out) and value <= _SHORT_STRING and position <= end:
                        for at in range(start, position):
                            value = value << 8 | data[at]
                if position > end:
                    return record
                if field < len(out):
                    out[field, record] = value
            record += 1
        if exact and position != end:
            return max(record - 1, 0)
    return -1
