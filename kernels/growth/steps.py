"""What the models that grow in steps share: their state, how a step is decided, and which edges are left out.

Krapivsky's, Price's and Aiello's A and B take single steps: a coin decides between a new node and an edge
between existing ones. Aiello's C and D, BA and DPA take node steps: a new node and some number of edges.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.core.jit import inline
from streamgen.kernels.core.pairs import add_pair
from streamgen.kernels.core.rng import from_cumulative, random_bits, unit

# Kinds of edge in a node step, in their order: between existing nodes, from the new node, to it, loops on it.
EE, NE, EN, NN = range(4)
# A single step owns four consecutive random numbers.
_COIN, TARGET_DRAW, SOURCE_DRAW, _REVERSE = range(4)
DRAWS_A_STEP = 4

GROWTH = np.dtype(
    [
        ("key", np.uint64),
        ("draw", np.int64),  # the next random number
        ("edges", np.int64),
        ("nodes", np.int64),
        ("node_limit", np.int64),
        ("owed", np.int64),  # edges still to come in this step
        ("left_out", np.int64),  # edges in a row
        ("no_loops", np.int64),
        ("undirected", np.int64),
        # Single steps.
        ("node_chance", np.float64),
        ("node_links", np.int64),  # whether a new node comes with an edge
        ("reciprocity", np.float64),
        ("target_offset", np.float64),
        ("source_offset", np.float64),
        ("ends_key", np.uint64),  # the linear case draws its ends from a stream of their own
        ("ends_draw", np.int64),
        ("last_source", np.int64),
        ("last_target", np.int64),
        # Node steps.
        ("distinct", np.int64),  # whether a target that the new node has already is drawn again
        ("isolated", np.int64),  # nodes of the starting graph that can never be drawn
        ("edges_before", np.int64),  # when this step began
        ("owed_from", np.int64, (4,)),  # the step's edges of each kind and of the later ones
        ("least", np.int64, (4,)),  # each kind's smallest count
        ("table_start", np.int64, (5,)),  # and its part of the cumulative probabilities
    ]
)


@inline
def is_complete(growth: Any) -> bool:
    return growth.nodes >= growth.node_limit and growth.owed == 0


@inline
def adds_node(growth: Any, draw: int) -> bool:
    return unit(random_bits(growth.key, draw + _COIN)) < growth.node_chance


@inline
def coin(key: np.uint64, draw: int) -> np.int64:
    """A step adds a node if this is below `node_threshold`: `adds_node` in integers, which AVX2 can do."""
    return np.int64(random_bits(key, draw + _COIN) >> np.uint64(11))


@inline
def node_threshold(growth: Any) -> np.int64:
    return np.int64(np.ceil(growth.node_chance * 2.0**53))


@inline
def is_reciprocated(growth: Any, draw: int) -> bool:
    return growth.reciprocity > 0.0 and unit(random_bits(growth.key, draw + _REVERSE)) < growth.reciprocity


@inline
def is_allowed(growth: Any, pairs: NDArray[np.int64], source: int, target: int) -> bool:
    """Whether an edge may be added. If so, a simple graph's pairs now hold it."""
    if growth.no_loops and source == target:
        return False
    if growth.undirected:
        source, target = max(source, target), min(source, target)
    return len(pairs) == 0 or add_pair(pairs, source, target)


@inline
def settle_single(growth: Any, pairs: NDArray[np.int64], source: int, target: int) -> bool:
    """Count the edge of a single step, or the reverse that was owed. False if it is left out."""
    added = is_allowed(growth, pairs, source, target)
    if growth.owed:
        growth.owed = 0
    else:
        growth.owed = added and is_reciprocated(growth, growth.draw)
        growth.draw += DRAWS_A_STEP
    growth.nodes = max(growth.nodes, source + 1)
    growth.edges += added
    growth.left_out = 0 if added else growth.left_out + 1
    growth.last_source, growth.last_target = source, target
    return added


@inline
def begin_node_step(growth: Any, counts: NDArray[np.float64]) -> None:
    """Add a node, and draw how many edges of each kind come with it."""
    owed = 0
    for kind in range(NN, EE - 1, -1):
        owed += growth.least[kind]
        start, end = growth.table_start[kind], growth.table_start[kind + 1]
        if end - start > 1:
            owed += from_cumulative(random_bits(growth.key, growth.draw), counts[start:end])
            growth.draw += 1
        growth.owed_from[kind] = owed
    growth.owed = min(owed, growth.nodes - growth.isolated) if growth.distinct else owed
    growth.edges_before = growth.edges
    growth.nodes += 1
