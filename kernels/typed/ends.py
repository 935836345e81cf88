"""Choosing the two ends of a typed edge: uniformly, by weight, or from a node's contacts."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.core.jit import inline, outline
from streamgen.kernels.core.machine import load_long, prefetch, store_long
from streamgen.kernels.core.pairs import add_pair
from streamgen.kernels.core.rng import below, unit
from streamgen.kernels.sampling import contacts
from streamgen.kernels.sampling.classes import CLASSES, LOOKAHEAD, RECORD_BYTES, bound
from streamgen.kernels.sampling.sampler import DRAWN, put, take_node, trial
from streamgen.kernels.sampling.weights import NO_AGING, ageless_bounds, new_real_record, new_record, node_of
from streamgen.kernels.typed.state import DEAD, NONE, id_of, longs_at, member, next_bits

REPEAT, REPLY, CLOSURE, ORDINARY = range(4)
# A source without a usable contact is drawn again. After this many, the edge is an ordinary one.
SOURCES_TRIED = 8


@outline
def attempt_edge(
    graph: Any, edge: Any, nodes: NDArray[Any], samplers: NDArray[Any], laws: NDArray[Any], source: int
) -> int:
    """One try at an edge, from `source` unless that is NONE. Returns the target's slot, or NONE to try again.

    The source's slot is then in `graph.source`.
    """
    if graph.mechanism == NONE:
        level = unit(next_bits(graph))
        graph.mechanism = (level >= edge.repeat) + (level >= edge.reply) + (level >= edge.closure)
        graph.sources_tried = graph.pairs_tried = 0
    sources, targets = nodes[edge.source_type], nodes[edge.target_type]
    if graph.source == NONE and source == NONE:
        if edge.source_side != NONE and edge.out_rows:
            _foresee(samplers, edge, targets)
        source = _choose(graph, sources, samplers, laws, edge.source_side, edge.adds + 1, NONE, edge.out_rows)
    if graph.source == NONE:
        graph.source = source
    if graph.needs_room:
        return NONE

    itself = graph.source if edge.source_type == edge.target_type else NONE
    if graph.mechanism == ORDINARY:
        target = _choose(
            graph, targets, samplers, laws, edge.target_side, edge.adds + 1, itself, edge.in_rows
        )
        if target == NONE:
            return NONE
    else:
        target = _recall(graph, edge, sources, targets)
    usable = target != NONE and target != itself
    if usable and (not edge.pairs or add_pair(longs_at(edge.pairs, edge.pairs_length), graph.source, target)):
        return target
    graph.pairs_tried += 1
    graph.sources_tried += 1
    if graph.sources_tried >= SOURCES_TRIED:
        graph.mechanism = ORDINARY
    graph.source = NONE
    return NONE


@outline
def join(graph: Any, edge: Any, samplers: NDArray[Any], laws: NDArray[Any], source: int, target: int) -> None:
    """Count a new edge in its ends' weights and contacts."""
    edge.adds += 1
    if edge.in_rows:
        prefetch(edge.in_rows + contacts.ROW_BYTES * target)
    for side, slot in ((edge.source_side, source), (edge.target_side, target)):
        if side != NONE:
            _raise_degree(graph, samplers[side], laws[side], edge.adds + 1, slot)
    if edge.out_rows:
        contacts.remember(edge.out_rows + contacts.ROW_BYTES * source, target)
    if edge.in_rows:
        contacts.remember(edge.in_rows + contacts.ROW_BYTES * target, source)
    graph.mechanism = graph.source = NONE


@inline
def enter(graph: Any, side: Any, sampler: Any, law: Any, slot: int, clock: int) -> None:
    """Give a new node its first weight. `clock` is the number of edges that the side's type has had."""
    if side.ages:
        head, tail = new_record(slot, 1, 1, clock)
    else:
        head, tail = new_real_record(slot, 0, side.gamma)
    _put(graph, sampler, law, clock + 1, head, tail)


@inline
def _raise_degree(graph: Any, sampler: Any, law: Any, now: int, slot: int) -> None:
    """The record stays where it is while its class's bound still holds, which is nearly always."""
    place = load_long(sampler.places + 8 * slot)
    at = _record_at(sampler, place)
    head, tail = load_long(at), load_long(at + 8) + 1
    if law.aging_form == NO_AGING and ageless_bounds(law, head, tail)[0] <= bound(place % CLASSES):
        store_long(at + 8, tail)
    else:
        take_node(sampler, slot)
        _put(graph, sampler, law, now, head, tail)


@inline
def _record_at(sampler: Any, place: int) -> int:
    return sampler.address[np.uint64(place % CLASSES)] + RECORD_BYTES * (place // CLASSES)


@outline
def _put(graph: Any, sampler: Any, law: Any, now: int, head: int, tail: int) -> None:
    put(sampler, law, now, head, tail)
    graph.needs_room |= sampler.alarm


@outline
def _choose(
    graph: Any,
    nodes: Any,
    samplers: NDArray[Any],
    laws: NDArray[Any],
    side: int,
    now: int,
    excluded: int,
    rows: int,
) -> int:
    """A living node other than `excluded`; or NONE, if the sampler needs room first."""
    if side == NONE:
        count = nodes.living - (excluded != NONE)
        slot = member(nodes, below(next_bits(graph), count))
        return member(nodes, count) if slot == excluded else slot
    sampler, law = samplers[side], laws[side]
    held_head, held_tail = (0, 0) if excluded == NONE else take_node(sampler, excluded)
    slot = NONE
    while slot == NONE and not sampler.alarm:
        _fetch(nodes, sampler.places, rows, _proposed(sampler, LOOKAHEAD - 6))
        outcome, head, tail = trial(sampler, law, now, False)
        if outcome == DRAWN:
            slot = node_of(head)
            _put(graph, sampler, law, now, head, tail)
    if excluded != NONE:
        _put(graph, sampler, law, now, held_head, held_tail)
    graph.needs_room |= sampler.alarm
    return slot


@inline
def _proposed(sampler: Any, ahead: int) -> int:
    """The node that a coming trial is likely to propose; any node, if that is an empty slot."""
    ring = np.uint64(sampler.trial + ahead) % np.uint64(LOOKAHEAD)
    cls, slot = np.uint64(sampler.ahead_class[ring]), sampler.ahead_slot[ring]
    return node_of(load_long(sampler.address[cls] + RECORD_BYTES * slot)) if slot < sampler.count[cls] else 0


@inline
def _fetch(nodes: Any, places: int, rows: int, slot: int) -> None:
    """Ask for a node's cache lines early. Waiting for them one by one would take most of the time."""
    if nodes.ids:
        prefetch(nodes.ids + 8 * slot)
    if places:
        prefetch(places + 8 * slot)
    if rows:
        prefetch(rows + contacts.ROW_BYTES * slot)


@inline
def _foresee(samplers: NDArray[Any], edge: Any, targets: Any) -> None:
    """Fetch the latest contacts of a coming source, one of which is its likeliest target."""
    sources = samplers[edge.source_side]
    places = samplers[edge.target_side].places if edge.target_side != NONE else 0
    for ahead in range(4, 6):
        for rank in range(2):
            _fetch(targets, places, edge.in_rows, _coming_contact(sources, edge.out_rows, ahead, rank))
    if places:
        for ahead in range(1, 3):
            place = load_long(places + 8 * _coming_contact(sources, edge.out_rows, ahead, 0))
            prefetch(_record_at(samplers[edge.target_side], place))


@inline
def _coming_contact(sampler: Any, rows: int, ahead: int, rank: int) -> int:
    return max(contacts.contact_at(rows + contacts.ROW_BYTES * _proposed(sampler, ahead), rank), 0)


@inline
def _recall(graph: Any, edge: Any, sources: Any, targets: Any) -> int:
    source = graph.source
    if graph.mechanism != CLOSURE:
        return _contact(graph, edge.out_rows if graph.mechanism == REPEAT else edge.in_rows, source, targets)
    if edge.source_type == edge.target_type:
        return _neighbour(graph, edge, _neighbour(graph, edge, source, sources), sources)
    # Between two types the shortest cycle has four edges: what did another buyer of my product buy?
    shared = _contact(graph, edge.out_rows, source, targets)
    return _contact(graph, edge.out_rows, _contact(graph, edge.in_rows, shared, sources), targets)


@outline
def _neighbour(graph: Any, edge: Any, slot: int, nodes: Any) -> int:
    """A contact in either direction, each direction in proportion to its contacts."""
    if slot == NONE:
        return NONE
    outgoing = contacts.count(edge.out_rows + contacts.ROW_BYTES * slot)
    incoming = contacts.count(edge.in_rows + contacts.ROW_BYTES * slot)
    rows = edge.out_rows if below(next_bits(graph), outgoing + incoming) < outgoing else edge.in_rows
    return _contact(graph, rows, slot, nodes)


@outline
def _contact(graph: Any, rows: int, slot: int, nodes: Any) -> int:
    """A contact, the latest likeliest. NONE if there is none, or if the one drawn has been deleted."""
    row = rows + contacts.ROW_BYTES * slot
    count = 0 if slot == NONE else contacts.count(row)
    if not count:
        return NONE
    contact = contacts.contact_at(row, contacts.draw_rank(next_bits(graph), count))
    return NONE if id_of(nodes, contact) == DEAD else contact
