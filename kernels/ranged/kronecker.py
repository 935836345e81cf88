"""The stochastic Kronecker graph, from classes of pairs that have the same probability."""

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.core.jit import kernel
from streamgen.kernels.core.rng import random_bits
from streamgen.kernels.core.shuffle import divided, shuffled

Longs = NDArray[np.int64]


@kernel
def kronecker_edges(
    key: np.uint64,
    side: int,
    scale: int,
    cells: Longs,
    value_starts: Longs,
    uses: NDArray[np.uint8],
    sizes: Longs,
    starts: Longs,
    left: Longs,
    first: int,
    src: Longs,
    dst: Longs,
) -> None:
    """A pair picks one cell of the initiator at each level. Class c has the sizes[c] pairs that pick value v
    uses[c, v] times, and its edges are the first starts[c + 1] − starts[c] of them in a random order.

    cells[value_starts[v] : value_starts[v + 1]] are the row and column of each cell with value v. `left` is
    scratch, with a word for each value.
    """
    for edge in range(len(src)):
        place = shuffled(key, first + edge, starts[-1])  # so that the classes come mixed
        group, width = 0, len(sizes)
        while width > 1:
            half = width >> 1
            group += half * (starts[group + half] <= place)
            width -= half
        size = sizes[group]
        rank = shuffled(random_bits(key, -1 - group), place - starts[group], size)
        for value in range(len(left)):
            left[value] = uses[group, value]
        source = target = 0
        for levels in range(scale, 0, -1):
            # Of the pairs, left[v] / levels pick value v next. Dividing first avoids an overflow.
            whole, part = divided(size, levels)
            value = 0
            while True:
                size = whole * left[value] + divided(part * left[value], levels)[0]
                if rank < size:
                    break
                rank -= size
                value += 1
            left[value] -= 1
            cell, choices = value_starts[value], value_starts[value + 1] - value_starts[value]
            if choices > 1:
                rank, chosen = divided(rank, choices)
                size, cell = divided(size, choices)[0], cell + chosen
            source, target = source * side + cells[cell, 0], target * side + cells[cell, 1]
        src[edge], dst[edge] = source, target
