"""Drawing a node by its degree + gamma, exactly, in constant time and with memory that follows the nodes.

A node has a ticket in the urn for each whole unit of its degree. The rest of its weight is at most gamma + unit − 1,
so a trial may also propose any living node with that weight, and accept it by its true rest. The unit is a power of
two, and Python refills the urn with a larger one when the tickets outgrow the nodes.

Trials range over slightly more tickets and nodes than there are, and an empty place is a miss. The ranges then
change rarely, so proposals are made well before their trials, and their cache lines are on the way.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.core.jit import inline, kernel, outline
from streamgen.kernels.core.machine import leading_zeros, load_long, prefetch, select, store_long
from streamgen.kernels.core.rng import below, leftover, random_bits, unit
from streamgen.kernels.typed.state import (
    BURST,
    DEAD,
    NONE,
    fetch,
    id_of,
    member,
    next_bits,
    nodes_at,
)

TICKET_BYTES = 4
_RING = 4 * BURST - 1
# Multiples of the golden ratio are evenly spread, so one draw chooses both a part of the urn and a place in it.
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
# An urn with a smaller share of hits is refilled.
_LEAST_HITS = 0.4
_PATIENCE = 32


@inline
def draw(graph: Any, side: Any, excluded: int) -> int:
    """A living node other than `excluded`; or NONE, if the urn must be refilled first."""
    nodes, misses = nodes_at(side.nodes, 0), 0
    while True:
        trial = side.trial
        if side.outgrown | (trial & (BURST - 1) == 0):
            _look_ahead(side)
        side.trial = trial + 1
        slot = side.slots[trial & _RING]
        if slot == NONE:
            slot = _slot_of(side, nodes, side.entries[trial & _RING])
        usable = slot != NONE and slot != excluded and id_of(nodes, slot) != DEAD
        if usable and (
            not side.most_rest or side.levels[trial & _RING] < _degree(side, slot) & side.most_rest
        ):
            return slot
        if side.gamma * nodes.living + side.degree_sum < _LEAST_HITS * side.mass:
            side.needs_refill = graph.needs_room = True
            return NONE
        misses += 1
        # The excluded node may have nearly all the weight. By now a scan costs no more than the misses have.
        if misses > _PATIENCE + nodes.living:
            return _scan(graph, side, nodes, excluded)


@inline
def coming(side: Any, trial: int) -> int:
    """The node that a trial of this burst or the next is likely to propose, or any node."""
    return max(side.slots[trial & _RING], 0)


@inline
def raise_degree(graph: Any, side: Any, slot: int) -> None:
    degree = _degree(side, slot) + 1
    store_long(side.degrees + side.stride * slot, degree)
    side.degree_sum += 1
    store_long(side.tickets + TICKET_BYTES * side.count, slot)
    side.count += degree & side.most_rest == 0
    side.outgrown |= side.count > side.ticket_range
    if side.count == side.capacity:
        side.needs_refill = graph.needs_room = True


@inline
def enter(side: Any) -> None:
    side.outgrown |= nodes_at(side.nodes, 0).living > side.node_range


@inline
def remove(side: Any, slot: int) -> None:
    """Its tickets are misses until the next refill, which comes before its slot is used again."""
    nodes = nodes_at(side.nodes, 0)
    side.outgrown |= _rounded_up(nodes.living) < side.node_range
    for index in range(_RING + 1):  # another node has taken its place among the living
        side.slots[index] = NONE
    if side.degrees:
        side.degree_sum -= _degree(side, slot)
        store_long(side.degrees + side.stride * slot, 0)


@kernel
def refill(degrees: int, stride: int, slots: int, unit_bits: int, tickets: NDArray[np.uint32]) -> int:
    """Returns the number of tickets."""
    count = 0
    for slot in range(slots):
        for _ in range(load_long(degrees + stride * slot) >> unit_bits):
            tickets[count] = slot
            count += 1
    return count


@outline
def _look_ahead(side: Any) -> None:
    """Fetch the nodes of the next burst of trials, and the tickets of the burst after that.

    A prefetch waits for its address to be translated. In a tight loop, those waits overlap.
    """
    nodes, first = nodes_at(side.nodes, 0), side.trial & -BURST
    if side.outgrown:
        side.node_range, side.ticket_range = _rounded_up(nodes.living), _rounded_up(side.count)
        side.mass = side.node_range * (side.gamma + side.most_rest) + side.ticket_range * (side.most_rest + 1)
    _propose(side, side.trial if side.outgrown else first + 2 * BURST, first + 3 * BURST)
    side.outgrown = False
    for trial in range(first + BURST, first + 2 * BURST):
        slot = side.slots[trial & _RING] = _slot_of(side, nodes, side.entries[trial & _RING])
        fetch(side, max(slot, 0))


@inline
def _propose(side: Any, first: int, end: int) -> None:
    """An entry is the index of a ticket, or the inverted index of a living node, whose rest must pass the level."""
    nodes, key, gamma = nodes_at(side.nodes, 0), side.key, side.gamma
    node_range, ticket_range, bound = side.node_range, side.ticket_range, gamma + side.most_rest
    of_nodes = np.uint64(node_range * bound / side.mass * 2.0**63) if ticket_range else np.uint64(2**63)
    for trial in range(first, end):
        bits = random_bits(key, trial)
        is_node = bits >> np.uint64(1) < of_nodes
        size = select(is_node, node_range, ticket_range)
        entry = below(bits * _GOLDEN, size) ^ -np.int64(is_node)
        prefetch(_address_of(side, nodes, entry))
        side.entries[trial & _RING], side.slots[trial & _RING] = entry, NONE
        side.levels[trial & _RING] = unit(leftover(bits * _GOLDEN, select(is_node, size, 0))) * bound - gamma


@inline
def _degree(side: Any, slot: int) -> int:
    return load_long(side.degrees + side.stride * slot)


@inline
def _rounded_up(count: int) -> int:
    """To seven significant bits."""
    return ((count - 1) | ((1 << max(57 - leading_zeros(count), 0)) - 1)) + 1


@inline
def _address_of(side: Any, nodes: Any, entry: int) -> int:
    """Where the entry's slot is written, or any valid address if its index is its slot."""
    of_node = select(nodes.members != 0, nodes.members + 8 * ~entry, side.tickets)
    return select(entry >= 0, side.tickets + TICKET_BYTES * entry, of_node)


@inline
def _slot_of(side: Any, nodes: Any, entry: int) -> int:
    """NONE for an empty place."""
    is_filled = (entry < side.count) & (~entry < nodes.living)
    written = load_long(select(is_filled, _address_of(side, nodes, entry), side.tickets)) & 0xFFFFFFFF
    return select(is_filled, select((entry >= 0) | (nodes.members != 0), written, ~entry), NONE)


@outline
def _scan(graph: Any, side: Any, nodes: Any, excluded: int) -> int:
    chosen, total = NONE, 0.0
    for index in range(nodes.living):
        slot = member(nodes, index)
        if slot != excluded:
            weight = side.gamma + (_degree(side, slot) if side.degrees else 0)
            total += weight
            if unit(next_bits(graph)) * total <= weight:
                chosen = slot
    return chosen
