"""R-MAT, several levels of the recursion to each draw from an alias table."""

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.core.jit import inline, kernel
from streamgen.kernels.core.machine import select
from streamgen.kernels.core.rng import random_bits

LEVELS = 6
# The top bits of a draw pick an entry, and the rest decide between it and its alias. An entry holds the
# share that it keeps, in those units, above its alias. An outcome is the source's bits above the target's.
OUTCOME_BITS = 2 * LEVELS
SHARE_BITS = 63 - OUTCOME_BITS - 1


@inline
def _scrambled(key: np.uint64, node: np.int64, scale: int) -> np.int64:
    """Each step can be undone on `scale` bits, so no two nodes get the same id."""
    mask, half = (1 << scale) - 1, (scale + 1) // 2
    for turn in range(2):
        node = (node + np.int64(random_bits(key, 2 * turn))) * np.int64(
            random_bits(key, 2 * turn + 1) | np.uint64(1)
        )
        node &= mask
        node ^= node >> half
    return node


@kernel
def rmat_edges(
    key: np.uint64,
    table: NDArray[np.int64],
    scale: int,
    scrambles: bool,
    scramble_key: np.uint64,
    first: int,
    src: NDArray[np.int64],
    dst: NDArray[np.int64],
) -> None:
    src[:], dst[:] = 0, 0
    for level in range(0, scale, LEVELS):
        level_key, wanted = random_bits(key, level), (1 << min(LEVELS, scale - level)) - 1
        for edge in range(len(src)):
            bits = random_bits(level_key, first + edge)
            picked = bits >> np.uint64(64 - OUTCOME_BITS)
            keeps = np.int64(bits) & ((1 << SHARE_BITS) - 1) < table[picked] >> OUTCOME_BITS
            outcome = select(keeps, np.int64(picked), table[picked])
            src[edge] |= (outcome >> LEVELS & wanted) << level
            dst[edge] |= (outcome & wanted) << level
    if scrambles:
        for edge in range(len(src)):
            src[edge] = _scrambled(scramble_key, src[edge], scale)
            dst[edge] = _scrambled(scramble_key, dst[edge], scale)
