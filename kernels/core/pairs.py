"""A set of node pairs, for simple graphs: open addressing in an array whose length is a power of two."""

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.core.jit import inline, kernel
from streamgen.kernels.core.rng import below, random_bits


@inline
def add_pair(table: NDArray[np.int64], first: int, second: int) -> bool:
    """Add an ordered pair of ids below 2^32. False if it was there. The table must have a free entry."""
    return _add_code(table, ~(first << 32 | second))


@inline
def remove_pair(table: NDArray[np.int64], first: int, second: int) -> None:
    """Remove a pair that is there. Later entries move back over the hole, so that no search stops at it."""
    code, mask = ~(first << 32 | second), len(table) - 1
    hole = _home(table, code)
    while table[hole] != code:
        hole = (hole + 1) & mask
    index = (hole + 1) & mask
    while table[index]:
        if (index - _home(table, table[index])) & mask >= (index - hole) & mask:
            table[hole], hole = table[index], index
        index = (index + 1) & mask
    table[hole] = 0


@inline
def _home(table: NDArray[np.int64], code: int) -> int:
    return below(random_bits(np.uint64(0), code), len(table))


@inline
def _add_code(table: NDArray[np.int64], code: int) -> bool:
    index = _home(table, code)
    while table[index]:
        if table[index] == code:
            return False
        index = (index + 1) & (len(table) - 1)
    table[index] = code
    return True


@kernel
def add_pairs(table: NDArray[np.int64], first: NDArray[np.int64], second: NDArray[np.int64]) -> int:
    """Returns how many were new."""
    added = 0
    for index in range(len(first)):
        added += add_pair(table, first[index], second[index])
    return added


@kernel
def copy_pairs(old: NDArray[np.int64], new: NDArray[np.int64]) -> None:
    for code in old:
        if code:
            _add_code(new, code)
