"""Watts and Strogatz's rewiring of a ring lattice."""

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.core.jit import inline, kernel
from streamgen.kernels.core.pairs import add_pair
from streamgen.kernels.core.rng import below, random_bits, unit

_MOST_TRIES = 1 << 22


@inline
def _in_lattice(rewired: NDArray[np.uint8], nodes: int, reach: int, node: int, other: int) -> bool:
    """Whether the two are still joined by an edge of the lattice."""
    distance = other - node + nodes * (other < node)
    if distance > reach:
        node, distance = other, nodes - distance
    edge = (distance - 1) * nodes + node
    return distance <= reach and not rewired[edge >> 3] >> (edge & 7) & 1


@kernel
def rewire(
    key: np.uint64,
    reach: int,
    beta: float,
    gained: NDArray[np.int32],
    rewired: NDArray[np.uint8],
    shortcuts: NDArray[np.int64],
    first: int,
    src: NDArray[np.int64],
    dst: NDArray[np.int64],
) -> int:
    """Edge (d − 1) · n + v starts out from v to v + d, for d up to `reach`. Returns how many were written.

    `gained` is each node's change in degree, `rewired` a bit for each edge, and `shortcuts` a set of pairs.
    """
    nodes, tries = len(gained), 0
    for index in range(len(src)):
        edge = first + index
        node = edge % nodes
        other = (node + edge // nodes + 1) % nodes
        bits = random_bits(key, edge)
        if unit(bits) < beta and 2 * reach + gained[node] < nodes - 1:  # else no node is left to move to
            gained[other] -= 1
            attempt = 0
            while True:
                attempt += 1
                other = below(random_bits(bits, attempt), nodes)
                free = other != node and not _in_lattice(rewired, nodes, reach, node, other)
                if free and add_pair(shortcuts, min(node, other), max(node, other)):
                    break
            gained[other] += 1
            rewired[edge >> 3] |= 1 << (edge & 7)
            tries += attempt
        src[index], dst[index] = node, other
        if tries > _MOST_TRIES:
            return index + 1
    return len(src)
