"""TPA with the paper's T-buckets (Liu, Zou and Wei, section 4): a node's age is its bucket's size.

Every tick of the clock adds a bucket of size 1, and of three buckets of one size the older two merge. Buckets
are kept oldest first, and each holds a run of the node records.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.core.jit import inline, kernel
from streamgen.kernels.core.pairs import add_pair
from streamgen.kernels.core.rng import random_bits, unit
from streamgen.kernels.growth.tpa import fitness_of
from streamgen.kernels.sampling.degree_trees import draw_from_tree, raise_degree
from streamgen.kernels.sampling.stochastic_acceptance import draw_by_acceptance
from streamgen.kernels.sampling.weights import age_bounds, ageless_weight, new_record, node_of

MAX_BUCKETS = 96
RECORD = np.dtype([("head", np.int64), ("tail", np.int64)])
BUCKET = np.dtype(
    [
        ("size", np.int64),
        ("begin", np.int64),
        ("end", np.int64),
        ("mass", np.float64),  # of its nodes, before ageing
        ("heaviest", np.float64),
        ("aging", np.float64),
        ("cumulative", np.float64),  # the aged mass of this bucket and the older ones
        ("tree", np.int64),  # its row among the trees, or -1
        ("leaves", np.int64),
        ("free_run", np.int64),
        ("free_runs", np.int64),
    ]
)
STATE = np.dtype(
    [
        ("key", np.uint64),
        ("virtual_weight", np.float64),
        ("tree_above", np.int64),  # nodes
        ("draws", np.int64),
        ("buckets", np.int64),
        ("needs_trees", np.int64),  # Python must plant or enlarge a tree before the next draw
    ]
)
_VIRTUAL = -1


@kernel
def grow(
    growths: NDArray[Any],
    states: NDArray[Any],
    laws: NDArray[Any],
    fitness: NDArray[np.float64],
    pairs: NDArray[np.int64],
    buckets: NDArray[Any],
    records: NDArray[Any],
    runs: NDArray[Any],
    sums: NDArray[np.float64],
    src: NDArray[np.int64],
    dst: NDArray[np.int64],
    trials: int,
) -> int:
    """Add edges until the arrays are full, the trials are spent or a tree is needed."""
    growth, state, law = growths[0], states[0], laws[0]
    if not state.buckets:
        for node in range(2):
            _add_node(growth, fitness, records, node)
            if node or not growth.edge_clock:
                _tick(state, law, buckets, records, node + 1)
    filled = 0
    while filled < len(src) and trials > 0 and not state.needs_trees and growth.nodes < growth.node_limit:
        # The first draw has a stream of its own, so a call that ends among the second's retries can repeat it.
        edge_key = random_bits(state.key, state.draws)
        first, one, one_run, tries = _draw(
            random_bits(edge_key, 0), state, law, buckets, records, runs, sums, True
        )
        key = random_bits(edge_key, 1 + growth.repeats)
        second, other, other_run, more = _draw(
            key, state, law, buckets, records, runs, sums, first != _VIRTUAL
        )
        trials -= tries + more
        growth.repeats += 1
        if one == other:
            continue
        state.draws += 1
        if second == _VIRTUAL:
            first, second, other, other_run = second, first, one, one_run
        source = growth.nodes if first == _VIRTUAL else node_of(records[one].head)
        target = node_of(records[other].head)
        if len(pairs) and not add_pair(pairs, max(source, target), min(source, target)):
            continue

        growth.repeats = 0
        moved = _raise(state, law, buckets, records, runs, sums, second, other, other_run)
        if first == _VIRTUAL:
            _add_node(growth, fitness, records, source)
            growth.nodes += 1
        else:
            _raise(state, law, buckets, records, runs, sums, first, other if one == moved else one, one_run)
        if growth.edge_clock or first == _VIRTUAL:
            _tick(state, law, buckets, records, growth.nodes)
        growth.edges += 1
        src[filled], dst[filled] = source, target
        filled += 1
    return filled


@inline
def _add_node(growth: Any, fitness: NDArray[np.float64], records: NDArray[Any], node: int) -> None:
    records[node].head, records[node].tail = new_record(
        node, 1, fitness_of(growth.fitness_key, node, fitness), 0
    )


@inline
def _draw(
    key: np.uint64,
    state: Any,
    law: Any,
    buckets: NDArray[Any],
    records: NDArray[Any],
    runs: NDArray[Any],
    sums: NDArray[np.float64],
    with_virtual: bool,
) -> tuple[int, int, int, int]:
    """A bucket, the index of a record in it, the record's run, and the work done."""
    real = buckets[state.buckets - 1].cumulative
    level = unit(key) * (real + state.virtual_weight * with_virtual)
    if level >= real:
        return _VIRTUAL, -1, 0, 1
    number = 0
    while buckets[np.uint64(number)].cumulative <= level:
        number += 1
    bucket = buckets[number]
    if bucket.tree >= 0:
        index, run = draw_from_tree(key, bucket, runs[bucket.tree], sums[bucket.tree])
        return number, index, run, 1
    index, tries = draw_by_acceptance(key, bucket, law, records)
    return number, index, 0, tries


@inline
def _raise(
    state: Any,
    law: Any,
    buckets: NDArray[Any],
    records: NDArray[Any],
    runs: NDArray[Any],
    sums: NDArray[np.float64],
    number: int,
    index: int,
    run: int,
) -> int:
    """Give a record one more edge. Returns the index whose record now lies at `index`."""
    bucket, record = buckets[number], records[index]
    weight = ageless_weight(law, record.head, record.tail + 1)
    gain = weight - ageless_weight(law, record.head, record.tail)
    bucket.mass += gain
    bucket.heaviest = max(bucket.heaviest, weight)
    gain *= bucket.aging
    for newer in range(number, state.buckets):
        buckets[np.uint64(newer)].cumulative += gain
    if bucket.tree < 0:
        record.tail += 1
        return index
    moved = raise_degree(bucket, law, records, runs[bucket.tree], sums[bucket.tree], index, run)
    state.needs_trees |= bucket.free_runs < 2
    return moved


@inline
def _tick(state: Any, law: Any, buckets: NDArray[Any], records: NDArray[Any], nodes: int) -> None:
    """Add a bucket of size 1 with the nodes that are in none yet, and merge."""
    newest = state.buckets
    state.buckets += 1
    bucket = buckets[newest]
    bucket.size, bucket.aging, bucket.tree, bucket.mass, bucket.heaviest = 1, 1.0, -1, 0.0, 0.0
    bucket.begin, bucket.end = buckets[newest - 1].end if newest else 0, nodes
    for index in range(bucket.begin, nodes):
        weight = ageless_weight(law, records[index].head, records[index].tail)
        bucket.mass += weight
        bucket.heaviest = max(bucket.heaviest, weight)

    while newest >= 2 and buckets[newest - 2].size == buckets[newest].size:
        older, newer = buckets[newest - 2], buckets[newest - 1]
        older.size, older.end, older.tree = 2 * older.size, newer.end, -1
        older.mass, older.heaviest = older.mass + newer.mass, max(older.heaviest, newer.heaviest)
        older.aging = age_bounds(law, older.size)[0]  # exact, since a power of two begins a bin
        state.needs_trees |= older.end - older.begin > state.tree_above
        state.buckets -= 1
        for number in range(newest - 1, state.buckets):
            buckets[number] = buckets[number + 1]
        newest -= 2
    for number in range(newest, state.buckets):
        older_mass = buckets[number - 1].cumulative if number else 0.0
        buckets[number].cumulative = older_mass + buckets[number].mass * buckets[number].aging
