"""A pattern's nodes. They are the ends of ordinary edges nearby, drawn to have ordinary degrees and ages.

By its later edges in a pattern, a node is older and has more edges than such an end. So each draw is tilted against
the ranks that planted ends have had so far. Where that is not enough, the pattern's steps follow each other sooner.
"""

import math
from typing import Any

from numpy.typing import NDArray

from streamgen.kernels.core.jit import inline, outline
from streamgen.kernels.core.rng import below
from streamgen.kernels.planting.census import count_edge, features, is_counted, is_in_view, position_in, rank
from streamgen.kernels.planting.state import AGE, DST, FEATURES, NONE, SEEN, SRC, census_at, chance, next_bits
from streamgen.kernels.planting.window import dies_by, end_of, first_added, position_of

# How many ordinary edges are drawn from. It grows while none of them will do.
_REACH = 256
_TRIES = 24
# All of these were tuned on `python -m benchmarks.leaks`, and are part of every planted stream.
_CANDIDATES, _GAIN, _MOST_EXCESS = 16, 2.0, 16.0
# Haste grows while the planted ranks are off by more than is tolerated.
_TOLERATED, _HASTE_GAIN, _MOST_HASTE, _MOST_NEW_SENDERS = 0.05, 3.0, 12.0, 0.2
# How far a node's degrees rise in rank, as its age does.
_DEGREE_WITH_AGE = 0.5


@outline
def cast(ground: Any, plant: Any, roles: NDArray[Any], until: int) -> bool:
    """Give the roles distinct nodes that have been shown, and live until a position. Then a pattern cannot fail."""
    census = census_at(plant.census, 0)
    for role in roles:
        role.is_cast = role.is_met = False
    for role in roles:
        for attempt in range(_TRIES):
            index = census.counted - 1 - below(next_bits(plant), min(_REACH << attempt // 2, census.counted))
            if is_in_view(ground, census, index):
                side = attempt % 2 if role.edges[SRC] and role.edges[DST] else _side_of(role)
                role.node = end_of(ground, position_in(census, index), side)
                role.is_cast = _can_play(ground, census, roles, side, role.node, until)
            if role.is_cast:
                break
        if not role.is_cast:
            return False
    return True


@outline
def recast(
    ground: Any, plant: Any, roles: NDArray[Any], index: int, steps: NDArray[Any], position: int
) -> None:
    """Draw a node afresh for its first edge, when it is known which nodes are ordinary at that time.

    `steps` are those from that edge on.
    """
    role, until = roles[index], position_of(ground, steps[-1].place)
    _note_waits(census_at(plant.census, 0), role, index, steps)
    census, total, chosen, reach = census_at(plant.census, 0), 0.0, role.node, _REACH
    role.is_cast, role.is_met = False, True
    while total == 0 and reach <= _REACH << 8:
        first_new = _first_new(ground, census, _side_of(role), position, reach)
        for _ in range(_CANDIDATES):
            side = int(below(next_bits(plant), role.edges[SRC] + role.edges[DST]) >= role.edges[SRC])
            edge = _candidate(ground, plant, side, reach, first_new)
            if not is_in_view(ground, census, edge):
                continue
            node = end_of(ground, position_in(census, edge), side)
            if _can_play(ground, census, roles, side, node, until):
                weight = math.exp(-_GAIN * _tilt(plant, role, node))
                total += weight
                if chance(plant) * total <= weight:
                    chosen = node
        reach *= 4
    role.node, role.is_cast = chosen, True
    _tilt(plant, role, chosen)
    for side in range(2):
        for feature in range(FEATURES):
            plant.expected_ranks[side, feature] += role.edges[side] * role.ranks[side, feature]


@outline
def join(plant: Any, pattern: Any, sender: Any, receiver: Any) -> None:
    """Count a planted edge, and put its ends' true ranks in place of the expected ones."""
    census, is_last = census_at(plant.census, 0), pattern.step == pattern.length - 1
    for side in range(2):
        role = receiver if side else sender
        values = features(census, role.node, side)
        for feature in range(FEATURES):
            found = rank(census, side, feature, values[feature])
            pattern.ranks[side, feature] = found + (pattern.ranks[side, feature] if pattern.step else 0.0)
            plant.planted_ranks[side, feature] += is_last * pattern.ranks[side, feature]
            plant.expected_ranks[side, feature] += found - role.ranks[side, feature]
    count_edge(census, sender.node, receiver.node)
    plant.edges += is_last * pattern.length
    # Where no choice can mend every rank, scaling them all alike leaves the draws with the best compromise.
    unmended = max(_worst_excess(plant) - _MOST_EXCESS, 0.0)
    plant.haste = min(max(plant.haste + _HASTE_GAIN * (unmended - _TOLERATED), 0.0), _MOST_HASTE)
    for side in range(2):
        for feature in range(FEATURES):
            plant.expected_ranks[side, feature] /= 1 + unmended / _MOST_EXCESS


@inline
def pace_of(plant: Any) -> float:
    """The share of even gaps that the next pattern's steps are apart. It is 1 while tilting is enough."""
    # Where many senders are new, it never is.
    new_senders = 1 + 2 * rank(census_at(plant.census, 0), SRC, SEEN, 0)
    return 2.0 ** -(_MOST_HASTE if new_senders > _MOST_NEW_SENDERS else plant.haste)


@outline
def _worst_excess(plant: Any) -> float:
    most = 0.0
    for side in range(2):
        for feature in range(FEATURES):
            most = max(most, abs(plant.expected_ranks[side, feature]))
    return most


@inline
def _note_waits(census: Any, role: Any, index: int, steps: NDArray[Any]) -> None:
    share = 1.0 if census.type == NONE else census.listed / census.listed_to
    for side in range(2):
        places = 0
        for step in steps:
            places += (step.place - steps[0].place) * ((step.receiver if side else step.sender) == index)
        role.wait[side] = share * places / max(role.edges[side], 1)


@inline
def _side_of(role: Any) -> int:
    return SRC if role.edges[SRC] else DST


@inline
def _first_new(ground: Any, census: Any, side: int, position: int, reach: int) -> int:
    """In a typed graph, the lowest id that the coming edges may have and that has not been added yet."""
    if census.type == NONE or census.listed == census.counted:
        return NONE
    last = position_in(census, min(census.counted + reach, census.listed) - 1)
    return first_added(ground, census.node_types[side], position, last)


@inline
def _candidate(ground: Any, plant: Any, side: int, reach: int, first_new: int) -> int:
    """The index of an edge. A later one is better, since an earlier one has just made its ends look active."""
    census = census_at(plant.census, 0)
    index = census.counted + below(next_bits(plant), reach)
    if is_in_view(ground, census, index):
        node = end_of(ground, position_in(census, index), side)
        if is_counted(census, node) if census.type == NONE else node < first_new:
            return index
    # That end is a new node. The shown nodes that are most like it are in the very latest edges.
    return census.counted - int((min(reach, census.counted) + 1.0) ** chance(plant))


@outline
def _can_play(ground: Any, census: Any, roles: NDArray[Any], side: int, node: int, until: int) -> bool:
    is_free = True
    for role in roles:
        is_free &= not role.is_cast or role.node != node
    return is_free and (census.type == NONE or not dies_by(ground, census.node_types[side], node, until))


@outline
def _tilt(plant: Any, role: Any, node: int) -> float:
    """How far the node would take the planted ranks from ordinary ones. Its own are left in `role.ranks`."""
    census, tilt, most = census_at(plant.census, 0), 0.0, max(_worst_excess(plant), 1e-9)
    for side in range(2):
        if not role.edges[side]:
            continue
        # Its degrees halfway through its edges on this side, and how far it will have aged by then.
        values = features(census, node, side)
        own, other = (role.edges[side] - 1) // 2, role.edges[1 - side] * (role.pays_first == side)
        sent, received = values[0] + (other if side else own), values[1] + (own if side else other)
        seen = values[SEEN]
        aged = rank(census, side, SEEN, seen + role.wait[side]) - rank(census, side, SEEN, seen)
        for feature, value in enumerate((sent, received, sent + received, values[AGE])):
            rise = aged * (1 if feature == AGE else _DEGREE_WITH_AGE)
            role.ranks[side, feature] = rank(census, side, feature, value) + rise
            excess = plant.expected_ranks[side, feature]
            excess *= (excess / most) ** 4  # the worst feature counts the most
            tilt += role.edges[side] * excess * role.ranks[side, feature]
    return tilt / (role.edges[SRC] + role.edges[DST])
