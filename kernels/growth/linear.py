"""Linear preferential attachment: an end is a copy of a uniform earlier edge's end, or a uniform node.

Which earlier edge is copied depends only on how many there are. So a block of edges is first planned, and
then resolved with its cache lines loading well ahead. An edge that turns out to be forbidden changes the count,
and the block is cut short there. The size of the blocks never changes the edges.

The history holds an edge in one word, source in the lower half, in pages that Python gives. Each page is
given as the address that edge 0 would have if the page reached back so far. A planned end is ~node, or
2 · edge + side for an end to copy.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.core.jit import inline, kernel, outline
from streamgen.kernels.core.machine import bits_double, double_bits, load_long, prefetch, select, store_long
from streamgen.kernels.core.rng import below, random_bits
from streamgen.kernels.growth import steps

EDGE_BYTES = 8
_PAGE_BITS = 22
PAGE_EDGES = 1 << _PAGE_BITS
_SOURCE, _TARGET = 0, 1
# Kinds of edge in single steps, besides 0 for one between existing nodes.
_FROM_NEW_NODE, _REVERSE = 1, 2
_TWO_TO_52 = 0x433 << 52  # as the bits of a double
_AHEAD = 32
_NODE_MASK = 0xFFFFFFFF
_BLOCK = 1024
# Steps that bring no edge must not keep a plan from returning.
_STEPS_A_PLAN = 2 * _BLOCK


@kernel
def grow(
    growths: NDArray[Any],
    pages: NDArray[np.int64],
    counts: NDArray[np.float64],
    pairs: NDArray[np.int64],
    src: NDArray[np.int64],
    dst: NDArray[np.int64],
    plans: int,
) -> int:
    """Node steps if there are `counts`, else single steps. growths[1] is room to remember growths[0]."""
    growth = growths[0]
    filled, block = 0, 16
    for _ in range(plans):
        if filled == len(src) or steps.is_complete(growth):
            break
        growths[1] = growth
        first = growth.edges
        sources, targets = src[filled : filled + block], dst[filled : filled + block]
        planned = _plan(growth, counts, sources, targets)
        added = _resolve(growth, pages, pairs, first, sources[:planned], targets)
        if added:
            growth.left_out = 0
        if added < planned:
            _leave_out(growths, counts, sources[: added + 1], targets)
            _read_back(pages, first, sources[:added], targets)
        filled += added
        block = min(2 * added + 2, _BLOCK)
    return filled


@kernel
def record_degrees(
    pages: NDArray[np.int64], out_degree: NDArray[np.int64], in_degree: NDArray[np.int64]
) -> None:
    """Write a history with these degrees. Ends are copied one at a time, so how they pair up is no matter."""
    edge, target, edges_to_target = 0, 0, in_degree[0]
    for source in range(len(out_degree)):
        for _ in range(out_degree[source]):
            while edge == edges_to_target:
                target += 1
                edges_to_target += in_degree[target]
            store_long(_address(pages, edge), source | target << 32)
            edge += 1


@inline
def _address(pages: NDArray[np.int64], edge: int) -> int:
    return pages[np.uint64(edge >> _PAGE_BITS)] + EDGE_BYTES * edge


@outline
def _plan(growth: Any, counts: NDArray[np.float64], src: NDArray[np.int64], dst: NDArray[np.int64]) -> int:
    if len(counts):
        return _plan_node_steps(growth, counts, src, dst)
    if growth.node_links and growth.reciprocity == 0.0 and growth.nodes + len(src) <= growth.node_limit:
        planned = _toss_plain_coins(growth, src, dst)
    else:
        planned = _toss_coins(growth, src, dst)
    _choose_ends(growth, src[:planned], dst)
    return planned


@inline
def _toss_coins(growth: Any, src: NDArray[np.int64], dst: NDArray[np.int64]) -> int:
    """For each edge of single steps, note the number of nodes in `src` and the kind of edge in `dst`."""
    draw, nodes, owed = growth.draw, growth.nodes, growth.owed
    planned = 0
    for _ in range(_STEPS_A_PLAN):
        if planned == len(src) or (nodes >= growth.node_limit and not owed):
            break
        src[np.uint64(planned)] = nodes
        if owed:
            dst[np.uint64(planned)], owed = _REVERSE, 0
            planned += 1
            continue
        new, owed = int(steps.adds_node(growth, draw)), int(steps.is_reciprocated(growth, draw))
        dst[np.uint64(planned)] = new
        planned += growth.node_links | (new ^ 1)
        nodes += new
        draw += steps.DRAWS_A_STEP
    growth.draw, growth.nodes, growth.owed = draw, nodes, owed
    return planned


@inline
def _toss_plain_coins(growth: Any, src: NDArray[np.int64], dst: NDArray[np.int64]) -> int:
    """As `_toss_coins`, where each step is one edge. The first loop compiles to vector instructions."""
    key, draw, nodes, chance = growth.key, growth.draw, growth.nodes, steps.node_threshold(growth)
    for index in range(len(src)):
        dst[index] = steps.coin(key, draw + steps.DRAWS_A_STEP * index) < chance
    for index in range(len(src)):
        src[index] = nodes
        nodes += dst[index]
    growth.draw, growth.nodes = draw + steps.DRAWS_A_STEP * len(src), nodes
    return len(src)


@inline
def _choose_ends(growth: Any, src: NDArray[np.int64], dst: NDArray[np.int64]) -> None:
    """Plan the edges that `_toss_coins` noted. This loop compiles to vector instructions."""
    key, draw, first = growth.ends_key, growth.ends_draw, growth.edges
    source_offset, target_offset = growth.source_offset, growth.target_offset
    for index in range(len(src)):
        edges, nodes, kind = first + index, src[index], dst[index]
        source = _by_degree_plus(source_offset, random_bits(key, draw + 2 * index), edges, nodes, _SOURCE)
        target = _by_degree_plus(target_offset, random_bits(key, draw + 2 * index + 1), edges, nodes, _TARGET)
        source = select(kind == _FROM_NEW_NODE, ~nodes, source)
        src[index] = select(kind == _REVERSE, 2 * (edges - 1) + _TARGET, source)
        dst[index] = select(kind == _REVERSE, 2 * (edges - 1) + _SOURCE, target)
    growth.ends_draw, growth.edges = draw + 2 * len(src), first + len(src)


@inline
def _by_degree_plus(offset: float, bits: np.uint64, edges: int, nodes: int, side: int) -> int:
    edge_mass, node_count = _as_double(edges), _as_double(nodes)
    level = _as_double(np.int64(bits >> np.uint64(12))) * 2.0**-52 * (edge_mass + offset * node_count)
    node = min((level - edge_mass) * (1.0 / offset), node_count - 1.0)
    return select(level < edge_mass, 2 * _rounded_down(level) + side, ~_rounded_down(node))


@inline
def _as_double(value: int) -> float:
    """For values below 2^52. AVX2 has no instruction for this conversion, or for the one back."""
    return bits_double(value | _TWO_TO_52) - 2.0**52


@inline
def _rounded_down(value: float) -> int:
    return double_bits(np.floor(value) + 2.0**52) ^ _TWO_TO_52


@inline
def _plan_node_steps(
    growth: Any, counts: NDArray[np.float64], src: NDArray[np.int64], dst: NDArray[np.int64]
) -> int:
    planned = 0
    for _ in range(_STEPS_A_PLAN):
        if planned == len(src) or steps.is_complete(growth):
            break
        if not growth.owed:
            steps.begin_node_step(growth, counts)
            continue
        owed, owed_from = growth.owed, growth.owed_from
        source = target = ~(growth.nodes - 1)
        if owed > owed_from[steps.EN]:
            target = _by_degree(growth, _TARGET)
        if owed > owed_from[steps.NE] or owed_from[steps.NN] < owed <= owed_from[steps.EN]:
            source = _by_degree(growth, _SOURCE)
        src[np.uint64(planned)], dst[np.uint64(planned)] = source, target
        planned += 1
        growth.edges += 1
        growth.owed = owed - 1
    return planned


@inline
def _by_degree(growth: Any, side: int) -> int:
    end = below(random_bits(growth.key, growth.draw), 2 * growth.edges_before)
    growth.draw += 1
    return end if growth.undirected else end & ~1 | side


@inline
def _word_of(pages: NDArray[np.int64], end: int) -> int:
    """A known node gets the first word, which is at hand. That is quicker than a branch."""
    return _address(pages, select(end < 0, 0, end >> 1))


@inline
def _node_at(pages: NDArray[np.int64], end: int) -> int:
    return select(end < 0, ~end, load_long(_word_of(pages, end)) >> 32 * (end & 1) & _NODE_MASK)


@inline
def _resolve(
    growth: Any,
    pages: NDArray[np.int64],
    pairs: NDArray[np.int64],
    first: int,
    src: NDArray[np.int64],
    dst: NDArray[np.int64],
) -> int:
    """Turn planned ends into nodes and record them, up to a forbidden edge. Returns how many."""
    for index in range(min(_AHEAD, len(src))):
        _prefetch_ends(pages, src, dst, index)
    # The fewer instructions between two prefetches, the more of them overlap. So most edges get a bare loop.
    bare = 0 if growth.no_loops or growth.distinct else max(len(src) - _AHEAD, 0)
    for index in range(bare):
        _prefetch_ends(pages, src, dst, index + _AHEAD)
        src[index], dst[index] = source, target = _node_at(pages, src[index]), _node_at(pages, dst[index])
        store_long(_address(pages, first + index), source | target << 32)
    choosy = growth.no_loops or growth.distinct
    for index in range(bare, len(src)):
        if index + _AHEAD < len(src):
            _prefetch_ends(pages, src, dst, index + _AHEAD)
        at = np.uint64(index)
        source, target = _node_at(pages, src[at]), _node_at(pages, dst[at])
        if choosy and not _is_welcome(growth, pages, pairs, first + index, source, target):
            return index
        store_long(_address(pages, first + index), source | target << 32)
        src[at], dst[at] = source, target
    return len(src)


@inline
def _prefetch_ends(
    pages: NDArray[np.int64], src: NDArray[np.int64], dst: NDArray[np.int64], index: int
) -> None:
    prefetch(_word_of(pages, src[np.uint64(index)]))
    prefetch(_word_of(pages, dst[np.uint64(index)]))


@inline
def _is_welcome(
    growth: Any, pages: NDArray[np.int64], pairs: NDArray[np.int64], edge: int, source: int, target: int
) -> bool:
    if not growth.distinct:
        return steps.is_allowed(growth, pairs, source, target)
    while True:  # the new node's edges are the latest, and an older node's come before them
        edge -= 1
        earlier = load_long(_address(pages, edge))
        if earlier & _NODE_MASK != source:
            return True
        if earlier == source | target << 32:
            return False


@inline
def _leave_out(
    growths: NDArray[Any],
    counts: NDArray[np.float64],
    src: NDArray[np.int64],
    dst: NDArray[np.int64],
) -> None:
    """Bring the state to just after the last of these edges, by planning them again, and take that one back."""
    growth = growths[0]
    left_out = growth.left_out
    growths[0] = growths[1]
    _plan(growth, counts, src, dst)
    growth.edges -= 1
    growth.left_out = left_out + 1
    # A distinct target is drawn again. An edge that is left out has no reverse.
    growth.owed = growth.owed + growth.distinct if len(counts) else 0


@inline
def _read_back(pages: NDArray[np.int64], first: int, src: NDArray[np.int64], dst: NDArray[np.int64]) -> None:
    """Restore the edges that planning again wrote over."""
    for index in range(len(src)):
        edge = load_long(_address(pages, first + index))
        src[index], dst[index] = edge & _NODE_MASK, edge >> 32 & _NODE_MASK
