"""TPA's growth loop on the exact sampler."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.core.jit import inline, kernel, outline
from streamgen.kernels.core.pairs import add_pair
from streamgen.kernels.core.rng import from_cumulative, random_bits
from streamgen.kernels.sampling.sampler import DRAWN, MISSED, VIRTUAL, put, trial
from streamgen.kernels.sampling.weights import new_record, node_of

_FITNESS_AHEAD = 64

GROWTH = np.dtype(
    [
        ("fitness_key", np.uint64),
        ("edge_clock", np.int64),
        ("node_limit", np.int64),
        ("edges", np.int64),
        ("nodes", np.int64),
        ("fitness", np.int64, (_FITNESS_AHEAD,)),  # of the coming nodes, by node % its length
        ("fitness_until", np.int64),
        ("repeats", np.int64),  # draws in a row that gave no edge
        # The first endpoint, while the second is being drawn: MISSED before there is one.
        ("first", np.int64),
        ("first_head", np.int64),
        ("first_tail", np.int64),
    ]
)


@inline
def fitness_of(key: np.uint64, node: int, cumulative: NDArray[np.float64]) -> int:
    return 1 + from_cumulative(random_bits(key, node), cumulative)


@inline
def clock(growth: Any) -> int:
    return growth.edges if growth.edge_clock else growth.nodes


@inline
def new_node(growth: Any, fitness: NDArray[np.float64], now: int) -> tuple[int, int]:
    node = growth.nodes
    growth.nodes = node + 1
    if node >= growth.fitness_until:
        _draw_fitness(growth, fitness, node)
    return new_record(node, 0, growth.fitness[np.uint64(node % _FITNESS_AHEAD)], now)


@outline
def _draw_fitness(growth: Any, fitness: NDArray[np.float64], first: int) -> None:
    """Many at once, so that their searches overlap."""
    growth.fitness_until = first + _FITNESS_AHEAD
    for node in range(first, first + _FITNESS_AHEAD):
        growth.fitness[np.uint64(node % _FITNESS_AHEAD)] = fitness_of(growth.fitness_key, node, fitness)


@inline
def count_edge(growth: Any, pairs: NDArray[np.int64], source: int, target: int) -> bool:
    """False if a simple graph has this pair already."""
    added = len(pairs) == 0 or add_pair(pairs, max(source, target), min(source, target))
    growth.repeats = 0 if added else growth.repeats + 1
    growth.edges += added
    return added


@kernel
def grow(
    growths: NDArray[Any],
    samplers: NDArray[Any],
    laws: NDArray[Any],
    fitness: NDArray[np.float64],
    pairs: NDArray[np.int64],
    src: NDArray[np.int64],
    dst: NDArray[np.int64],
    trials: int,
) -> int:
    """Add edges until the arrays are full, the trials are spent or the sampler raises an alarm."""
    growth, sampler, law = growths[0], samplers[0], laws[0]
    first, first_head, first_tail = growth.first, growth.first_head, growth.first_tail
    now, filled = clock(growth), 0
    for _ in range(trials):
        if sampler.alarm:
            break
        outcome, head, tail = trial(sampler, law, now, first != VIRTUAL)
        if outcome == MISSED:
            continue
        if first == MISSED:
            first, first_head, first_tail = outcome, head, tail
            continue

        if first != DRAWN or outcome != DRAWN:
            if first == DRAWN:
                head, tail = first_head, first_tail
            first_head, first_tail = new_node(growth, fitness, now)
        first = MISSED
        source, target = node_of(first_head), node_of(head)
        added = count_edge(growth, pairs, source, target)
        now = clock(growth)
        put(sampler, law, now, first_head, first_tail + added)
        put(sampler, law, now, head, tail + added)
        src[filled], dst[filled] = source, target
        filled += added
        if filled == len(src) or growth.nodes >= growth.node_limit:
            break
    growth.first, growth.first_head, growth.first_tail = first, first_head, first_tail
    return filled


@kernel
def add_nodes(
    samplers: NDArray[Any],
    laws: NDArray[Any],
    fitness_key: np.uint64,
    fitness: NDArray[np.float64],
    degrees: NDArray[np.int64],
    births: NDArray[np.int64],
    now: int,
    start: int,
) -> int:
    """Put in the nodes of a starting graph, from `start` until an alarm. Returns the next node."""
    sampler, law = samplers[0], laws[0]
    node = start
    while node < len(degrees) and not sampler.alarm:
        head, tail = new_record(node, degrees[node], fitness_of(fitness_key, node, fitness), births[node])
        put(sampler, law, now, head, tail)
        node += 1
    return node
