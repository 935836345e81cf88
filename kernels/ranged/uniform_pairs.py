"""The pairs of distinct nodes, in a random order."""

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.core.jit import kernel
from streamgen.kernels.core.shuffle import shuffled_cell


@kernel
def uniform_pairs(
    key: np.uint64, nodes: int, directed: bool, first: int, src: NDArray[np.int64], dst: NDArray[np.int64]
) -> None:
    """Seen on a ring, a pair is a node and a distance forward, so the number of pairs is never formed.

    Undirected pairs go half way round, and those of opposite nodes belong to the first half of the ring.
    """
    distances = nodes - 1 if directed else (nodes - 1) // 2
    opposite = 0 if directed or nodes % 2 else nodes // 2
    for edge in range(len(src)):
        distance, node = shuffled_cell(key, first + edge, nodes, distances, opposite)
        other = node + distance + 1
        other -= nodes * (other >= nodes)
        src[edge], dst[edge] = (node, other) if directed else (max(node, other), min(node, other))
