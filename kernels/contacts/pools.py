"""Pools of weighted nodes, which join at one end and leave at the other.

A pool is a ring of members within one shared array. Each member holds the sum of the weights that joined
before it, so a draw among any number of the youngest is a search for a level, and a leaving node costs nothing.
A guide table, in the manner of Chen and Asau, says where each whole level lies, so the search takes a step or two.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.core.jit import inline
from streamgen.kernels.core.machine import select
from streamgen.kernels.core.rng import unit

POOL = np.dtype(
    [
        ("first", np.int64),  # where its ring begins among the members, and among the guides
        ("mask", np.int64),  # the ring's length, a power of two, less 1
        ("joined", np.int64),
        ("left", np.int64),
        ("total", np.float64),  # of every weight that ever joined
    ]
)
# The guides form a ring of their own. They share the array only because the two rings are as long.
MEMBER = np.dtype([("before", np.float64), ("node", np.uint32), ("guide", np.uint32)])
_STEPS = 8


@inline
def join(pool: Any, members: NDArray[Any], node: int, weight: float) -> None:
    """Draws are quickest if the mean weight is a little under 1."""
    member = _at(pool, members, pool.joined)
    member.before, member.node = pool.total, node
    level = np.int64(np.ceil(pool.total))
    pool.total += weight
    for each in range(level, min(np.int64(np.ceil(pool.total)), level + pool.mask + 1)):
        _at(pool, members, each).guide = pool.joined
    pool.joined += 1


@inline
def leave(pool: Any, members: NDArray[Any], node: int) -> None:
    """Nothing happens unless the node is the oldest member."""
    if pool.left < pool.joined and _at(pool, members, pool.left).node == node:
        pool.left += 1


@inline
def draw_member(pool: Any, members: NDArray[Any], share: float, bits: np.uint64) -> int | np.int64:
    """A node by weight, among this share of the members, the youngest. −1 if the pool is empty."""
    size = pool.joined - pool.left
    if size == 0:
        return -1
    low = pool.joined - min(np.int64(share * size) + 1, size)
    least = _at(pool, members, low).before
    level = least + unit(bits) * (pool.total - least)
    guide = max(np.int64(_at(pool, members, np.int64(level)).guide), low)
    if _at(pool, members, guide).before <= level:  # or else the guides' ring has come round since
        for low in range(guide, guide + _STEPS):
            if low + 1 == pool.joined or _at(pool, members, low + 1).before > level:
                return np.int64(_at(pool, members, low).node)
    width = pool.joined - low
    while width > 1:
        half = width >> 1
        low = select(_at(pool, members, low + half).before <= level, low + half, low)
        width -= half
    return np.int64(_at(pool, members, low).node)


@inline
def _at(pool: Any, members: NDArray[Any], place: int) -> Any:
    return members[np.uint64(pool.first + (place & pool.mask))]
