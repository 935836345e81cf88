"""A random order of a range too large to store: any place in it is computed alone, in constant time."""

import numpy as np

from streamgen.kernels.core.jit import inline
from streamgen.kernels.core.rng import below, random_bits

# A Feistel network on very few values is far from a uniform permutation, so small tables are padded.
_LEAST_SIDE = 64
_ROUND_PAIRS = 3


@inline
def divided(value: int, divisor: int) -> tuple[np.int64, np.int64]:
    """divmod of numbers that are not negative, which is quicker unsigned."""
    return np.int64(np.uint64(value) // np.uint64(divisor)), np.int64(np.uint64(value) % np.uint64(divisor))


@inline
def shuffled_cell(key: np.uint64, index: int, width: int, rows: int, rest: int) -> tuple[int, int]:
    """The row and column of the index-th cell in a random order of `rows` full rows and `rest` more cells.

    Each round shifts the row by a hash of the column, or the column by a hash of the row, which can be
    undone and so never repeats a cell. A result outside the table is shuffled again until it is inside.
    """
    row, column = divided(index, width)
    height, breadth = max(rows + (rest > 0), _LEAST_SIDE), max(width, _LEAST_SIDE)
    while True:
        for turn in range(_ROUND_PAIRS):
            row += below(random_bits(random_bits(key, 2 * turn), column), height)
            row -= height * (row >= height)
            column += below(random_bits(random_bits(key, 2 * turn + 1), row), breadth)
            column -= breadth * (column >= breadth)
        if column < (width if row < rows else rest if row == rows else 0):
            return row, column


@inline
def shuffled(key: np.uint64, index: int, size: int) -> int:
    """The index-th number in a random order of 0 to size − 1."""
    width = np.int64(np.sqrt(np.float64(size)))
    row, column = shuffled_cell(key, index, width, size // width, size % width)
    return row * width + column
