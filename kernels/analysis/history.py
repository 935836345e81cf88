"""What came before each edge: on its pair, and at its ends. `ends` holds the edges' nodes, two by two."""

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.core.jit import inline, kernel
from streamgen.kernels.core.rng import below, random_bits

Nodes = NDArray[np.int32]

# What an edge is to its pair. A repeat is one-way until the pair has had its reply.
FIRST, ONE_WAY_REPEAT, REPLY, TWO_WAY_REPEAT, LOOP = range(5)
LATEST = 3


@kernel
def trace_pairs(ends: Nodes, table: Nodes, kinds: NDArray[np.uint8], previous: Nodes) -> None:
    """`table` is a zeroed hash table of each pair's latest edge plus one, whose length is a power of two."""
    for edge in range(len(kinds)):
        kinds[edge], previous[edge] = LOOP, -1
        if ends[2 * edge] == ends[2 * edge + 1]:
            continue
        code = _pair_code(ends, edge)
        slot = below(random_bits(np.uint64(0), code), len(table))
        while table[slot] and _pair_code(ends, table[slot] - 1) != code:
            slot = (slot + 1) & (len(table) - 1)
        previous[edge] = before = table[slot] - 1
        table[slot] = edge + 1
        if before < 0:
            kinds[edge] = FIRST
        elif kinds[before] >= REPLY:
            kinds[edge] = TWO_WAY_REPEAT
        else:
            kinds[edge] = ONE_WAY_REPEAT if ends[2 * before] == ends[2 * edge] else REPLY


@inline
def _pair_code(ends: Nodes, edge: int) -> np.int64:
    one, other = np.int64(ends[np.uint64(2 * edge)]), np.int64(ends[np.uint64(2 * edge + 1)])
    return min(one, other) << 32 | max(one, other)


@kernel
def trace_ends(ends: Nodes, side: int, earlier_side: int, latest: Nodes, previous: Nodes) -> None:
    """For the node on one side of each edge, the last edge that had it on `earlier_side`. `latest` starts as −1."""
    for edge in range(len(previous)):
        previous[edge] = latest[np.uint32(ends[2 * edge + side])]
        latest[np.uint32(ends[2 * edge + earlier_side])] = edge


@kernel
def count_introductions(ends: Nodes, kinds: NDArray[np.uint8], steps: int, latest: NDArray[np.int32]) -> int:
    """The new pairs whose receiver was 2 or 3 `steps` from the sender, along each node's latest few contacts.

    Hubs close many triangles by chance, but few of these. `latest` starts as −1, with a row of `LATEST` for each
    node and a last row for nobody.
    """
    found = 0
    for edge in range(len(kinds)):
        sender, receiver = ends[2 * edge], ends[2 * edge + 1]
        if kinds[edge] == FIRST:
            near = False
            for one in range(LATEST):
                for other in range(LATEST):
                    node = latest[latest[sender, one], other]
                    near |= node == receiver if steps == 2 else _is_among(latest, receiver, node)
            found += near
        _put_first(latest, sender, receiver)
        _put_first(latest, receiver, sender)
    return found


@inline
def _is_among(latest: NDArray[np.int32], node: int, contact: int) -> bool:
    found = False
    for rank in range(LATEST):
        found |= latest[node, rank] == contact
    return found and contact >= 0


@inline
def _put_first(latest: NDArray[np.int32], node: int, contact: int) -> None:
    carried = contact
    for rank in range(LATEST):
        latest[node, rank], carried = carried, latest[node, rank]
        if carried == contact:
            break
