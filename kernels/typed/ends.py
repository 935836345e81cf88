"""Choosing the two ends of a typed edge: by weight, or from a node's contacts."""

from typing import Any

import numpy as np

from streamgen.kernels.core.jit import inline, outline, spliced
from streamgen.kernels.core.pairs import add_pair
from streamgen.kernels.core.rng import below, random_bits, unit
from streamgen.kernels.core.views import longs_at
from streamgen.kernels.sampling import contacts
from streamgen.kernels.typed import active, urn
from streamgen.kernels.typed.state import (
    BURST,
    DEAD,
    NONE,
    SOURCE,
    TARGET,
    fetch,
    id_of,
    next_bits,
    nodes_at,
    side_at,
)

REPEAT, REPLY, CLOSURE, ORDINARY = range(4)
# A source without a usable contact is drawn again. After this many, the edge is an ordinary one.
SOURCES_TRIED = 8
_CONTACTS_AHEAD = 4  # in trials
# A table of this size stays in the cache.
_CACHED_BYTES = 1 << 19


@spliced
def attempt_edge(graph: Any, edge: Any, source: int) -> int:
    """One try at an edge, from `source` unless that is NONE. Returns the target's slot, or NONE to try again.

    The source's slot is then in `graph.source`.
    """
    sources, targets = side_at(edge.sides, SOURCE), side_at(edge.sides, TARGET)
    if graph.source == NONE:
        graph.source = _draw_source(graph, edge, sources, targets) if source == NONE else source
        by_urn = source == NONE and not sources.sampler
        graph.plan = _plan(sources, sources.trial - 1) if by_urn else next_bits(graph)
    if graph.needs_room:
        return NONE
    if graph.mechanism == NONE:
        graph.mechanism = _mechanism(edge, graph.plan)
        graph.sources_tried = graph.pairs_tried = 0

    itself = graph.source if edge.source_type == edge.target_type else NONE
    if graph.mechanism == ORDINARY:
        target = _choose(graph, targets, itself, edge)
        if target == NONE:
            return NONE
    elif graph.mechanism == CLOSURE:
        target = _contacts_contact(graph, sources, targets)
    else:
        side = sources if graph.mechanism == REPEAT else targets
        target = _contact(random_bits(graph.plan, 1), side, graph.source, targets)
    usable = target != NONE and target != itself
    if usable and (not edge.pairs or add_pair(longs_at(edge.pairs, edge.pairs_length), graph.source, target)):
        return target
    graph.pairs_tried += 1
    graph.sources_tried += 1
    if graph.sources_tried >= SOURCES_TRIED:
        graph.mechanism = ORDINARY
    graph.source = NONE
    return NONE


@inline
def join(graph: Any, edge: Any, source: int, target: int) -> None:
    """Count a new edge in its ends' weights and contacts."""
    edge.adds += 1
    _count(graph, side_at(edge.sides, SOURCE), source, target, edge.adds)
    _count(graph, side_at(edge.sides, TARGET), target, source, edge.adds)
    graph.mechanism = graph.source = NONE


@inline
def enter(graph: Any, edge: Any, type: int, slot: int) -> None:
    """Make a new node one that the edge type can draw."""
    for end, end_type in enumerate((edge.source_type, edge.target_type)):
        if end_type == type:
            side = side_at(edge.sides, end)
            if side.sampler:
                active.enter(graph, side, slot, edge.adds)
            else:
                urn.enter(side)


@inline
def leave(edge: Any, type: int, slot: int) -> None:
    for end, end_type in enumerate((edge.source_type, edge.target_type)):
        if end_type == type:
            side, edge.has_dead_pairs = side_at(edge.sides, end), True
            if side.sampler:
                active.remove(side, slot)
            else:
                urn.remove(side, slot)


@spliced
def _choose(graph: Any, side: Any, excluded: int, edge: Any) -> int:
    if side.sampler:
        return active.draw(graph, side, excluded, edge.adds)
    return urn.draw(graph, side, excluded)


@spliced
def _draw_source(graph: Any, edge: Any, sources: Any, targets: Any) -> int:
    """It also fetches the contacts that coming sources are likely to choose."""
    burst = sources.trial // BURST
    source = _choose(graph, sources, np.int64(NONE), edge)  # for a literal, numba would compile it again
    if edge.reply and targets.stride * nodes_at(targets.nodes, 0).slots > _CACHED_BYTES:
        if sources.trial // BURST != burst:
            _fetch_planned(edge, sources, targets)
        elif sources.sampler and sources.rows:
            row = _row(sources, active.coming(sources, _CONTACTS_AHEAD))
            for rank in range(2):
                fetch(targets, max(contacts.contact_at(row, rank), 0))
    return source


@outline
def _fetch_planned(edge: Any, sources: Any, targets: Any) -> None:
    for trial in range(sources.trial, (sources.trial | BURST - 1) + 1):
        plan = _plan(sources, trial)
        mechanism = _mechanism(edge, plan)
        if mechanism <= REPLY:
            row = _row(sources if mechanism == REPEAT else targets, urn.coming(sources, trial))
            fetch(targets, max(_drawn_contact(random_bits(plan, 1), row), 0))


@inline
def _plan(sources: Any, trial: int) -> np.uint64:
    """The bits of an edge whose source an urn gives at this trial. So they are known as early as that source."""
    return random_bits(sources.key, ~trial)


@inline
def _mechanism(edge: Any, plan: np.uint64) -> int:
    level = unit(plan)
    return (level >= edge.repeat) + (level >= edge.reply) + (level >= edge.closure)


@inline
def _count(graph: Any, side: Any, slot: int, other: int, clock: int) -> None:
    if side.degrees:
        urn.raise_degree(graph, side, slot)
    elif side.sampler:
        active.raise_degree(graph, side, slot, clock)
    if side.rows:
        contacts.remember(_row(side, slot), other)


@inline
def _row(side: Any, slot: int) -> int:
    return side.rows + side.stride * slot


@outline
def _contacts_contact(graph: Any, sources: Any, targets: Any) -> int:
    if sources.nodes == targets.nodes:
        return _neighbour(graph, sources, targets, _neighbour(graph, sources, targets, graph.source))
    # Between two types the shortest cycle has four edges: what did another buyer of my product buy?
    shared = _contact(next_bits(graph), sources, graph.source, targets)
    return _contact(next_bits(graph), sources, _contact(next_bits(graph), targets, shared, sources), targets)


@outline
def _neighbour(graph: Any, sources: Any, targets: Any, slot: int) -> int:
    """A contact in either direction, each direction in proportion to its contacts."""
    if slot == NONE:
        return NONE
    outgoing, incoming = contacts.count(_row(sources, slot)), contacts.count(_row(targets, slot))
    side = sources if below(next_bits(graph), outgoing + incoming) < outgoing else targets
    return _contact(next_bits(graph), side, slot, targets)


@outline
def _contact(bits: np.uint64, side: Any, slot: int, other_side: Any) -> int:
    """NONE if there is none, or if the one drawn has been deleted."""
    contact = NONE if slot == NONE else _drawn_contact(bits, _row(side, slot))
    return NONE if contact == NONE or id_of(nodes_at(other_side.nodes, 0), contact) == DEAD else contact


@inline
def _drawn_contact(bits: np.uint64, row: int) -> int:
    """The latest is the likeliest. An empty row gives NONE."""
    return contacts.contact_at(row, contacts.draw_rank(bits, max(contacts.count(row), 1)))
