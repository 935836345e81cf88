"""Lines of delimited text, into columns of whole numbers."""

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.core.jit import kernel

_TAB, _NEWLINE, _SPACE, _MINUS, _ZERO = b"\t\n -0"
_MOST_DIGITS = 18  # so that nothing overflows
# Positions are unsigned, which spares numba its test for a negative index.
_ONE = np.uint64(1)


@kernel
def parse_integers(
    data: NDArray[np.uint8], separator: int, slots: NDArray[np.int64], out: NDArray[np.int64]
) -> bool:
    """Put column c of each line in out[slots[c]], or pass over it if that is -1. `data` ends with a newline.

    Returns False at the first line of another width, or the first wanted cell that is no plain whole number.
    """
    at = np.uint64(0)
    for row in range(out.shape[1]):
        for column in range(len(slots)):
            if slots[column] < 0:
                start = at
                while data[at] != separator and data[at] != _NEWLINE and data[at] != _TAB:
                    at += _ONE
                if at == start and separator == _SPACE:
                    return False
            else:
                negative = data[at] == _MINUS
                start = at = at + np.uint64(negative)
                value = np.int64(0)
                while _ZERO <= data[at] <= _ZERO + 9:
                    value = value * 10 + np.int64(data[at]) - _ZERO
                    at += _ONE
                digits = np.int64(at - start)
                if not 0 < digits <= _MOST_DIGITS or (data[start] == _ZERO and (digits > 1 or negative)):
                    return False
                out[slots[column], row] = -value if negative else value
            if data[at] != (separator if column + 1 < len(slots) else _NEWLINE):
                return False
            at += _ONE
    return True
