"""Linear preferential attachment: an end is a copy of a uniform earlier edge's end, or a uniform node.

Which earlier edge is copied depends only on how many there are. So a block of edges is first planned, which
starts their cache lines loading, and then resolved. An edge that turns out to be forbidden changes the count,
and the block is cut short there. The size of the blocks never changes the edges.

The history holds an edge in one word, source in the lower half, in pages whose addresses Python gives. A
planned end is ~node, or the address of the half word to copy.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels import steps
from streamgen.kernels.jit import inline, kernel, outline
from streamgen.kernels.machine import load_long, prefetch, select, store_long
from streamgen.kernels.rng import below, random_bits, unit

EDGE_BYTES = 8
_PAGE_BITS = 22
PAGE_EDGES = 1 << _PAGE_BITS
_SOURCE, _TARGET = 0, 4
_NODE_MASK = 0xFFFFFFFF
_BLOCK = 256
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
        planned = _plan(growth, pages, counts, sources, targets)
        added = _resolve(growth, pages, pairs, first, sources[:planned], targets)
        if added:
            growth.left_out = 0
        if added < planned:
            _leave_out(growths, pages, counts, sources[: added + 1], targets)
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
    return pages[np.uint64(edge >> _PAGE_BITS)] + EDGE_BYTES * (edge & (PAGE_EDGES - 1))


@outline
def _plan(
    growth: Any,
    pages: NDArray[np.int64],
    counts: NDArray[np.float64],
    src: NDArray[np.int64],
    dst: NDArray[np.int64],
) -> int:
    if len(counts):
        return _plan_node_steps(growth, pages, counts, src, dst)
    return _plan_single_steps(growth, pages, src, dst)


@inline
def _plan_single_steps(
    growth: Any, pages: NDArray[np.int64], src: NDArray[np.int64], dst: NDArray[np.int64]
) -> int:
    key, draw, edges, nodes, owed = growth.key, growth.draw, growth.edges, growth.nodes, growth.owed
    source_offset, target_offset = growth.source_offset, growth.target_offset
    planned = 0
    for _ in range(_STEPS_A_PLAN):
        if planned == len(src) or (nodes >= growth.node_limit and not owed):
            break
        if owed:
            last = _address(pages, edges - 1)
            source, target, links, owed = last + _TARGET, last + _SOURCE, 1, 0
        else:
            bits = random_bits(key, draw + steps.TARGET_DRAW)
            target = _by_degree_plus(target_offset, bits, pages, edges, nodes, _TARGET)
            bits = random_bits(key, draw + steps.SOURCE_DRAW)
            source = _by_degree_plus(source_offset, bits, pages, edges, nodes, _SOURCE)
            new = steps.adds_node(growth, draw)
            source = select(new, ~nodes, source)
            links = select(new, growth.node_links, 1)
            owed = int(steps.is_reciprocated(growth, draw))
            nodes += new
            draw += steps.DRAWS_A_STEP
        _note(pages, src, dst, planned, source, target)
        planned += links
        edges += links
    growth.draw, growth.edges, growth.nodes, growth.owed = draw, edges, nodes, owed
    return planned


@inline
def _by_degree_plus(
    offset: float, bits: np.uint64, pages: NDArray[np.int64], edges: int, nodes: int, side: int
) -> int:
    level = unit(bits) * (edges + offset * nodes)
    copies = level < edges
    node = min(int((level - edges) * (1.0 / offset)), nodes - 1)
    return select(copies, _address(pages, select(copies, int(level), 0)) + side, ~node)


@inline
def _plan_node_steps(
    growth: Any,
    pages: NDArray[np.int64],
    counts: NDArray[np.float64],
    src: NDArray[np.int64],
    dst: NDArray[np.int64],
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
            target = _by_degree(growth, pages, _TARGET)
        if owed > owed_from[steps.NE] or owed_from[steps.NN] < owed <= owed_from[steps.EN]:
            source = _by_degree(growth, pages, _SOURCE)
        _note(pages, src, dst, planned, source, target)
        planned += 1
        growth.edges += 1
        growth.owed = owed - 1
    return planned


@inline
def _by_degree(growth: Any, pages: NDArray[np.int64], side: int) -> int:
    end = below(random_bits(growth.key, growth.draw), 2 * growth.edges_before)
    growth.draw += 1
    return _address(pages, end >> 1) + select(growth.undirected != 0, _TARGET * (end & 1), side)


@inline
def _note(
    pages: NDArray[np.int64],
    src: NDArray[np.int64],
    dst: NDArray[np.int64],
    index: int,
    source: int,
    target: int,
) -> None:
    src[np.uint64(index)], dst[np.uint64(index)] = source, target
    prefetch(_word_of(pages, source))
    prefetch(_word_of(pages, target))


@inline
def _word_of(pages: NDArray[np.int64], end: int) -> int:
    """A known node gets a word that is at hand, which is quicker than a branch."""
    return select(end < 0, pages[0], end & ~_TARGET)


@inline
def _node_at(pages: NDArray[np.int64], end: int) -> int:
    return select(end < 0, ~end, load_long(_word_of(pages, end)) >> 8 * (end & _TARGET) & _NODE_MASK)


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
    choosy = growth.no_loops or growth.distinct
    for index in range(len(src)):
        source, target = _node_at(pages, src[index]), _node_at(pages, dst[index])
        if choosy and not _is_welcome(growth, pages, pairs, first + index, source, target):
            return index
        store_long(_address(pages, first + index), source | target << 32)
        src[index], dst[index] = source, target
    return len(src)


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
    pages: NDArray[np.int64],
    counts: NDArray[np.float64],
    src: NDArray[np.int64],
    dst: NDArray[np.int64],
) -> None:
    """Bring the state to just after the last of these edges, by planning them again, and take that one back."""
    growth = growths[0]
    left_out = growth.left_out
    growths[0] = growths[1]
    _plan(growth, pages, counts, src, dst)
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
