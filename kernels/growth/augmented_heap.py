"""Krapivsky's model on the augmented heap of Atwood, Ribeiro and Towsley, in logarithmic time an edge.

A binary max-heap by weight, from index 1, in which each item also has the weight of its whole subtree. The
likeliest nodes are nearest the root, so most walks are short. Two siblings share a cache line. A subtree's
weight is summed afresh from its children where the paper adds the difference, so rounding never builds up.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.core.jit import inline, kernel
from streamgen.kernels.core.machine import prefetch
from streamgen.kernels.core.rng import random_bits, unit
from streamgen.kernels.growth import steps
from streamgen.kernels.sampling.fitness import record_of
from streamgen.kernels.sampling.weights import MAX_WEIGHT, ageless_weight, node_of

ITEM = np.dtype([("weight", np.float64), ("subtree", np.float64), ("head", np.int64), ("tail", np.int64)])
ROOT = 1
_ARRIVED = -1.0

# Items, zero past the last node; each node's index, or none if no one asks; the law; the fitness.
Heap = tuple[NDArray[Any], NDArray[np.int64], NDArray[Any], NDArray[Any]]


@kernel
def grow(
    growths: NDArray[Any],
    sources: Heap,
    targets: Heap,
    pairs: NDArray[np.int64],
    src: NDArray[np.int64],
    dst: NDArray[np.int64],
    attempts: int,
) -> int:
    """Add edges until the arrays are full, the attempts are spent or a heap cannot be drawn from."""
    growth = growths[0]
    filled = 0
    for _ in range(attempts):
        if filled == len(src) or steps.is_complete(growth):
            break
        nodes = growth.nodes
        if growth.owed:
            source, target = sources[1][growth.last_target], targets[1][growth.last_source]
        else:
            source, target = _sample(growth, sources[0], targets[0])
            if not (source and target):
                break

        new = source == nodes + ROOT
        src[filled] = nodes if new else node_of(sources[0][source].head)
        dst[filled] = node_of(targets[0][target].head)
        if steps.settle_single(growth, pairs, src[filled], dst[filled]):
            filled += 1
            _increment(targets, nodes, target)
            if new:
                _insert(targets, nodes, 0)
                _insert(sources, nodes, 1)
            else:
                _increment(sources, nodes, source)
    return filled


@kernel
def add_nodes(heap: Heap, degrees: NDArray[np.int64]) -> None:
    for node in range(len(degrees)):
        _insert(heap, node, degrees[node])


@inline
def _sample(growth: Any, sources: NDArray[Any], targets: NDArray[Any]) -> tuple[int, int]:
    """The indices of a step's source and target. The walks go side by side, so their cache misses overlap."""
    target, to_target = _begin(targets, random_bits(growth.key, growth.draw + steps.TARGET_DRAW))
    source, to_source = growth.nodes + ROOT, _ARRIVED
    if not steps.adds_node(growth, growth.draw):
        source, to_source = _begin(sources, random_bits(growth.key, growth.draw + steps.SOURCE_DRAW))
    while to_source >= 0.0 or to_target >= 0.0:
        if to_source >= 0.0:
            source, to_source = _descend(sources, growth.nodes, source, to_source)
        if to_target >= 0.0:
            target, to_target = _descend(targets, growth.nodes, target, to_target)
    return source, target


@inline
def _begin(items: NDArray[Any], bits: np.uint64) -> tuple[int, float]:
    """A walk is an index and the weight still to pass. Index 0 if all weights are zero or one is no number."""
    total = items[ROOT].subtree
    return (ROOT, unit(bits) * total) if total > 0.0 else (0, _ARRIVED)


@inline
def _descend(items: NDArray[Any], size: int, index: int, level: float) -> tuple[int, float]:
    level -= items[np.uint64(index)].weight
    left = 2 * index
    if level < 0.0:
        return index, _ARRIVED
    if left > size:  # rounding has carried the walk past a leaf
        return ROOT, _ARRIVED
    prefetch(items.ctypes.data + 2 * left * items.itemsize)
    prefetch(items.ctypes.data + 2 * (left + 1) * items.itemsize)
    on_left = items[np.uint64(left)].subtree
    goes_right = level >= on_left
    return left + goes_right, level - on_left * goes_right


@inline
def _increment(heap: Heap, size: int, index: int) -> None:
    item = heap[0][index]
    _rise(heap, size, index, item.head, item.tail + 1)


@inline
def _insert(heap: Heap, node: int, degree: int) -> None:
    head, tail = record_of(heap[3][0], node, degree)
    _rise(heap, node + 1, node + ROOT, head, tail)


@inline
def _rise(heap: Heap, size: int, index: int, head: int, tail: int) -> None:
    """Put a record at an index, exchange it with lighter parents, and bring the sums above up to date."""
    items, places, laws, _ = heap
    weight = ageless_weight(laws[0], head, tail)
    if not 0.0 <= weight <= MAX_WEIGHT:
        weight = np.nan  # it reaches the root's sum, where `_begin` sees it
    below = items[2 * index].subtree + items[2 * index + 1].subtree if 2 * index <= size else 0.0
    while index > ROOT and items[index >> 1].weight < weight:
        parent = items[index >> 1]
        _set(items[index], places, index, parent.weight, below, parent.head, parent.tail)
        below = items[index].subtree + items[index ^ 1].subtree
        index >>= 1
    _set(items[index], places, index, weight, below, head, tail)
    total = weight + below
    while index > ROOT:
        parent = items[np.uint64(index >> 1)]
        total += parent.weight + items[np.uint64(index ^ 1)].subtree
        parent.subtree = total
        index >>= 1


@inline
def _set(
    item: Any, places: NDArray[np.int64], index: int, weight: float, below: float, head: int, tail: int
) -> None:
    item.weight, item.subtree, item.head, item.tail = weight, weight + below, head, tail
    if len(places):
        places[node_of(head)] = index
