"""Walks over adjacency lists: node v's neighbours are `neighbours[starts[v]:stops[v]]`.

Indices are made unsigned in the inner loops, which spares numba's test for a negative one.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.core.jit import inline, kernel
from streamgen.kernels.core.machine import prefetch

Nodes = NDArray[np.int32]

_AHEAD = 8


@kernel
def count_triangles(
    starts: Nodes,
    stops: Nodes,
    neighbours: Nodes,
    pairs: Nodes,
    first: int,
    steps: int,
    marked: Nodes,
    triangles: NDArray[np.int64],
    closes: NDArray[np.bool_],
) -> int:
    """Credit each triangle to its three nodes, given lists that hold each pair once and form no cycle.

    `pairs` numbers the lists' entries from 1 in order of time, and `closes` marks each triangle's last pair.
    Starts at node `first`, and after about `steps` steps returns the node to go on from.
    """
    for node in range(first, len(starts)):
        if steps < 0:
            return node
        for own in range(starts[node], stops[node]):
            marked[neighbours[own]] = pairs[own]
        for own in range(starts[node], stops[node]):
            second, found = neighbours[own], 0
            for index in range(starts[second], stops[second]):
                third = np.uint32(neighbours[np.uint64(index)])
                if marked[third]:
                    found += 1
                    triangles[third] += 1
                    closes[np.uint32(max(marked[third], pairs[own], pairs[np.uint64(index)]))] = True
            triangles[second] += found
            triangles[node] += found
            steps -= 1 + stops[second] - starts[second]
        for own in range(starts[node], stops[node]):
            marked[neighbours[own]] = 0
    return len(starts)


@kernel
def count_distances(
    starts: Nodes,
    stops: Nodes,
    neighbours: Nodes,
    sources: NDArray[np.int64],
    reached: NDArray[np.uint64],
    queue: Nodes,
    waves: NDArray[np.uint64],
    counts: NDArray[np.int64],
) -> int:
    """Search breadth first from up to 64 different sources at once, a bit for each.

    Adds to `counts[d]` the pairs of a source and a node at distance d, and returns the greatest d.
    `reached` is zeroed, with two words a node: who has reached it, and who had before this level.
    `waves` has room for every node, and `queue` for twice as many and one more.
    """
    for size, source in enumerate(sources):
        reached[2 * source] = np.uint64(1) << np.uint64(size)
        queue[size] = source
    size, distance = len(sources), -1
    following = queue[len(starts) :]
    while size:
        distance += 1
        for place in range(size):
            _prefetch(reached, 2 * queue[min(place + 4 * _AHEAD, size)])
            node = np.int64(queue[place])
            waves[place] = reached[2 * node] ^ reached[2 * node + 1]
            reached[2 * node + 1] = reached[2 * node]
            counts[distance] += _ones(waves[place])
        found = 0
        for place in range(size):
            if place + 3 * _AHEAD < size:
                _prefetch_visits(starts, stops, neighbours, reached, queue[place:])
            wave, node = waves[place], np.int64(queue[place])
            for index in range(starts[node], stops[node]):
                other = neighbours[np.uint64(index)]
                now, before = reached[np.uint64(2 * other)], reached[np.uint64(2 * other + 1)]
                reached[np.uint64(2 * other)] = now | wave
                # Written always and kept only sometimes: a branch here would wait for the cache miss.
                following[np.uint64(found)] = other
                found += (now == before) & (now | wave != now)
        for place in range(found):
            queue[place] = following[place]
        size = found
    return distance


@inline
def _prefetch_visits(
    starts: Nodes, stops: Nodes, neighbours: Nodes, reached: NDArray[np.uint64], coming: Nodes
) -> None:
    """A visit is three cache misses, each needing the last, so each starts a few nodes before the next."""
    _prefetch(starts, coming[3 * _AHEAD])
    _prefetch(stops, coming[3 * _AHEAD])
    _prefetch(neighbours, starts[coming[2 * _AHEAD]])
    first = starts[coming[_AHEAD]]
    for index in range(first, min(first + 2 * _AHEAD, stops[coming[_AHEAD]])):
        _prefetch(reached, 2 * neighbours[np.uint64(index)])


@inline
def _ones(bits: np.uint64) -> np.int64:
    bits -= (bits >> np.uint64(1)) & np.uint64(0x5555555555555555)
    bits = (bits & np.uint64(0x3333333333333333)) + ((bits >> np.uint64(2)) & np.uint64(0x3333333333333333))
    bits = (bits + (bits >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return np.int64((bits * np.uint64(0x0101010101010101)) >> np.uint64(56))


@kernel
def lanczos_step(
    starts: Nodes,
    stops: Nodes,
    neighbours: Nodes,
    vector: NDArray[np.float64],
    length: float,
    other: NDArray[np.float64],
    other_length: float,
) -> tuple[float, float]:
    """Replace `other`, the vector before `vector`, by the one after it. Neither is scaled to length 1.

    Returns the diagonal entry for `vector`, and the new vector's length.
    """
    scale, back, diagonal, squares = 1 / length, length / other_length, 0.0, 0.0
    for node in range(len(starts)):
        total = 0.0
        for index in range(starts[node], stops[node]):
            _prefetch(vector, neighbours[np.uint64(min(index + 4 * _AHEAD, len(neighbours) - 1))])
            total += vector[np.uint32(neighbours[np.uint64(index)])]
        other[node] = total * scale - other[node] * back
        diagonal += other[node] * vector[node] * scale
    for node in range(len(starts)):
        other[node] -= diagonal * scale * vector[node]
        squares += other[node] ** 2
    return diagonal, np.sqrt(squares)


@inline
def _prefetch(array: NDArray[Any], index: int) -> None:
    prefetch(np.int64(array.ctypes.data) + index * array.itemsize)
