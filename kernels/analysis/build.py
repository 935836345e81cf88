"""From an edge list to adjacency lists. Nodes are int32, and a list of edges is their ends, two by two."""

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.core.jit import inline, kernel
from streamgen.kernels.core.rng import below, random_bits


@kernel
def number_nodes(
    src: NDArray[np.int64],
    dst: NDArray[np.int64],
    ends: NDArray[np.int32],
    table: NDArray[np.int32],
    ids: NDArray[np.int64],
    nodes: int,
) -> int:
    """Number nodes as they first appear, going on from `nodes`, and return the new count.

    `table` is a hash table of numbers plus one, with a free entry. `ids` gets each number's own id.
    """
    for edge in range(len(src)):
        for side in (1, 0):  # of two new nodes the target is the older, as in the growth models
            own = dst[edge] if side else src[edge]
            slot = below(random_bits(np.uint64(0), own), len(table))
            while table[slot] and ids[table[slot] - 1] != own:
                slot = slot + 1 if slot + 1 < len(table) else 0
            if not table[slot]:
                ids[nodes] = own
                nodes += 1
                table[slot] = nodes
            ends[2 * edge + side] = table[slot] - 1
    return nodes


@kernel
def fill_lists(
    ends: NDArray[np.int32], cursor: NDArray[np.int32], neighbours: NDArray[np.int32], both_ways: bool
) -> None:
    """Append each edge to the list of its first end, or of both. `cursor` is where each list goes on."""
    for index in range(0, len(ends), 1 if both_ways else 2):
        neighbours[cursor[ends[index]]] = ends[index ^ 1]
        cursor[ends[index]] += 1


@kernel
def join_components(ends: NDArray[np.int32], parent: NDArray[np.int32]) -> None:
    """Union-find. A component's root holds minus its size, so `parent` starts as all −1."""
    for index in range(0, len(ends), 2):
        large, small = _root(parent, ends[index]), _root(parent, ends[index + 1])
        if large != small:
            if parent[large] > parent[small]:
                large, small = small, large
            parent[large] += parent[small]
            parent[small] = large


@inline
def _root(parent: NDArray[np.int32], node: int) -> int:
    while parent[node] >= 0:
        if parent[parent[node]] >= 0:
            parent[node] = parent[parent[node]]
        node = parent[node]
    return node
