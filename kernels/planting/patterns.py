"""The planter's loop. A pattern is begun only if all of it fits, so none is ever left half made.

Each pattern is a task in a heap, by the place at which it goes on. So is the start of each plant's next pattern.
"""

import math
from typing import Any

from numpy.typing import NDArray

from streamgen.kernels.core.heap import pop, push
from streamgen.kernels.core.jit import inline, kernel, outline, spliced
from streamgen.kernels.core.rng import below
from streamgen.kernels.core.views import get, store
from streamgen.kernels.planting import carry, nodes
from streamgen.kernels.planting.census import advance
from streamgen.kernels.planting.places import MILLISECOND, best_place, next_millisecond, spread
from streamgen.kernels.planting.state import (
    BLOCK,
    DST,
    MISSING,
    NO_FLAW,
    NO_NODES,
    NO_PLACES,
    NONE,
    ORDER,
    PATTERN,
    SLOW,
    SRC,
    STEP,
    TOO_LATE,
    census_at,
    chance,
    edge_at,
    next_bits,
    pattern_at,
    plant_at,
    roles_at,
    steps_at,
    tasks_at,
)
from streamgen.kernels.planting.window import free_place, has_room, place_at, position_of, set_taken, time_of

# A pattern's phases: not begun; about to choose the very place of its next edge; waiting for that place.
_TRYING, _MOVING, _PLACED = range(3)
_TRIES = 8
_TWIN_REACH = 1024
_BURST = 1.5  # times the mean rate
_PATTERN_BYTES, _STEP_BYTES = PATTERN.itemsize, STEP.itemsize
# The words of `casts`, and of those the most that one pattern takes.
CAST_WORDS, _MOST_CAST = BLOCK, 256


@kernel
def plant_until(grounds: NDArray[Any], plants: int, end: int) -> int:
    """Plant the edges before a place. Returns NONE when done, or else a plant that needs room or values first."""
    ground = grounds[0]
    if not ground.wakes:
        for index in range(plants):
            _wake(ground, _next_start(plant_at(ground.plants, index)), index, NONE)
    heap = tasks_at(ground.heap, ground.heap_count)
    while heap[0].due < end:
        place, index, slot = heap[0].due, heap[0].plant, heap[0].slot
        plant = plant_at(ground.plants, index)
        lacks_values = plant.values != 0 and plant.values_left < carry.TRIES
        if plant.free == NONE or lacks_values or ground.cast_words + _MOST_CAST > CAST_WORDS:
            return index
        pop(ground, heap)
        if slot == NONE:
            _wake(ground, _next_start(plant), index, NONE)
            slot = _new_pattern(plant)
        later = _go_on(ground, plant, index, plant.pool + slot * plant.pattern_bytes, place)
        if later == NONE:
            _pattern(plant, slot).next_free, plant.free = plant.free, slot
        else:
            _wake(ground, later, index, slot)
    position = min(position_of(ground, end), ground.positions)
    for index in range(plants):
        advance(ground, census_at(plant_at(ground.plants, index).census, 0), position)
    return NONE


@outline
def _wake(ground: Any, place: int, plant: int, slot: int) -> None:
    ground.wakes += 1
    task = push(ground, tasks_at(ground.heap, ground.heap_count + 1), place, ground.wakes)
    task.plant, task.slot = plant, slot


@outline
def _next_start(plant: Any) -> int:
    """One pattern in each stride of places, at a random one of them."""
    plant.turns += 1
    return int(min((plant.turns - 1 + chance(plant)) * plant.stride, 2.0**62))


@inline
def _pattern(plant: Any, slot: int) -> Any:
    return pattern_at(plant.pool + slot * plant.pattern_bytes, 0)


@inline
def _new_pattern(plant: Any) -> int:
    slot = plant.free
    pattern = _pattern(plant, slot)
    plant.free, pattern.phase, pattern.tries = pattern.next_free, _TRYING, 0
    is_decoy = chance(plant) < plant.decoys
    pattern.flaw = 1 + below(next_bits(plant), ORDER if plant.passes_on else SLOW) if is_decoy else NO_FLAW
    # With a step missing, a larger fan would be a whole one of a smaller size.
    sizes = 1 if pattern.flaw == MISSING else plant.most_size - plant.least_size + 1
    pattern.size = plant.least_size + below(next_bits(plant), sizes)
    return slot


@spliced
def _go_on(ground: Any, plant: Any, index: int, address: int, place: int) -> int:
    """Take a pattern's next action. Returns the place of the one after it, or NONE."""
    pattern, steps = pattern_at(address, 0), steps_at(address + _PATTERN_BYTES, plant.most_edges)
    roles = roles_at(address + _PATTERN_BYTES + _STEP_BYTES * plant.most_edges, pattern.size)
    position = min(position_of(ground, place), ground.positions)
    advance(ground, census_at(plant.census, 0), position)
    if pattern.phase == _TRYING:
        steps = steps[: _lay_out(plant, pattern, steps, roles)]
        obstacle = _begin(ground, plant, pattern, steps, roles, place)
        if obstacle != NONE:
            return _try_later(plant, pattern, obstacle, place)
        _announce(ground, index, pattern, roles)
        return steps[0].place
    step = steps[pattern.step]
    if pattern.phase == _MOVING:
        earliest = pattern.earliest_last if pattern.step == pattern.length - 1 else 0
        not_before = max(next_millisecond(pattern.time), earliest)
        set_taken(ground, step.place, False)
        step.place, pattern.time = best_place(ground, plant, place, step.place, not_before)
        set_taken(ground, step.place, True)
        pattern.phase = _PLACED
        return step.place
    for role in (step.sender, step.receiver):
        if not roles[role].is_met:
            nodes.recast(ground, plant, roles, role, steps[pattern.step : pattern.length], position)
    nodes.join(plant, pattern, roles[step.sender], roles[step.receiver])
    _emit(ground, plant, pattern, step, roles, position)
    pattern.step += 1
    if pattern.step == pattern.length:
        return NONE
    if pattern.slack:
        pattern.phase = _MOVING
        return max(steps[pattern.step].place - pattern.slack, place + 1)
    pattern.time = time_of(ground, steps[pattern.step].place)
    return steps[pattern.step].place


@inline
def _try_later(plant: Any, pattern: Any, obstacle: int, place: int) -> int:
    if obstacle == TOO_LATE:
        return NONE
    plant.obstacle = obstacle
    pattern.tries += 1
    if pattern.tries == _TRIES:
        plant.waited_for |= 1 << obstacle
        return NONE
    return place + 1 + int(min(chance(plant) * 2 * plant.stride / _TRIES, 2.0**61))


@outline
def _lay_out(plant: Any, pattern: Any, steps: NDArray[Any], roles: NDArray[Any]) -> int:
    """Write the steps in the order in which they come, their values, and the roles. Returns how many steps."""
    first = get(plant.shape_starts, pattern.size - plant.least_size)
    steps = steps[: get(plant.shape_starts, pattern.size - plant.least_size + 1) - first]
    for index, step in enumerate(steps):
        step.sender, step.receiver = (
            get(plant.shapes, 2 * (first + index)),
            get(plant.shapes, 2 * (first + index) + 1),
        )
    if plant.values:
        carry.flow(plant, steps)
    if pattern.flaw == MISSING:
        for index in range(below(next_bits(plant), len(steps)), len(steps) - 1):
            steps[index] = steps[index + 1]
        steps = steps[:-1]
    elif pattern.flaw == ORDER:
        _pay_early(plant, steps)
    for role in roles:
        role.edges[SRC] = role.edges[DST] = 0
    for step in steps:
        roles[step.sender].pays_first = roles[step.sender].edges[DST] == 0
        roles[step.sender].edges[SRC] += 1
        roles[step.receiver].edges[DST] += 1
    return len(steps)


@inline
def _pay_early(plant: Any, steps: NDArray[Any]) -> None:
    """Let a node pay before it is paid. The shape has such a node."""
    later = earlier = 0
    while earlier >= later:
        later = below(next_bits(plant), len(steps))
        earlier = len(steps) - 1
        while earlier >= 0 and steps[earlier].receiver != steps[later].sender:
            earlier -= 1
        earlier = len(steps) if earlier < 0 else earlier
    one, other = steps[earlier], steps[later]
    one.sender, other.sender = other.sender, one.sender
    one.receiver, other.receiver = other.receiver, one.receiver
    one.value, other.value = other.value, one.value


@outline
def _begin(
    ground: Any, plant: Any, pattern: Any, steps: NDArray[Any], roles: NDArray[Any], place: int
) -> int:
    """Take its places and its nodes. Returns NONE, or why it cannot begin now."""
    now = free_place(ground, place)
    latest = free_place(ground, now + int(min(plant.slack, plant.stride / 2)))
    if not has_room(ground, latest, len(steps)):
        return TOO_LATE
    first, began = best_place(ground, plant, now, latest, 0)
    steps[0].place, is_slow = first, pattern.flaw == SLOW
    low, high = (plant.least_slow, plant.most_slow) if is_slow else (plant.least_over, plant.most_over)
    whole = began - began % MILLISECOND  # the span is measured in `ts`, which is in milliseconds
    span = math.floor((low + chance(plant) * (high - low)) * 1000 + 1.001)
    end = place_at(ground, whole + MILLISECOND * span, first)
    pattern.earliest_last = whole + MILLISECOND * math.ceil(low * 1000) if low < high else 0
    if end >= ground.places or not has_room(ground, max(end - 1, first), len(steps)):
        return TOO_LATE
    if low == high:
        # In a burst it is over sooner, or the last edges of many patterns would pile up at the burst's end.
        soonest = place_at(ground, whole + MILLISECOND * max(span // 4, 4 * len(steps)), first)
        end = min(end, max(first + int(min(_BURST * high * ground.rate, 2.0**61)), soonest))
    earliest_last = place_at(ground, pattern.earliest_last, first)
    if end <= first or not spread(ground, plant, steps, earliest_last, end, nodes.pace_of(plant)):
        return NO_PLACES
    until = position_of(ground, steps[-1].place)
    if not nodes.cast(ground, plant, roles, until):
        return NO_NODES

    for step in steps:
        set_taken(ground, step.place, True)
    ground.planned, ground.furthest = ground.planned + len(steps), max(ground.furthest, until)
    pattern.phase, pattern.number, pattern.length, pattern.step = _PLACED, ground.patterns, len(steps), 0
    pattern.time, pattern.slack = began, min(plant.slack, (steps[-1].place - first) // (2 * len(steps)))
    ground.patterns, plant.begun = ground.patterns + 1, plant.begun + 1
    return NONE


@inline
def _announce(ground: Any, plant: int, pattern: Any, roles: NDArray[Any]) -> None:
    for word in (pattern.number, plant, pattern.flaw, pattern.length, pattern.size):
        store(ground.casts, ground.cast_words, word)
        ground.cast_words += 1
    for role in roles:
        store(ground.casts, ground.cast_words, role.node)
        ground.cast_words += 1


@inline
def _emit(ground: Any, plant: Any, pattern: Any, step: Any, roles: NDArray[Any], position: int) -> None:
    edge = edge_at(ground.fresh, ground.fresh_count)
    edge.pattern, edge.type, edge.place = pattern.number, census_at(plant.census, 0).type, step.place
    edge.sender, edge.receiver, edge.time, edge.value = step.sender, step.receiver, pattern.time, step.value
    edge.src, edge.dst = roles[step.sender].node, roles[step.receiver].node
    edge.is_last = pattern.step == pattern.length - 1
    edge.twin = max(position - 1 - below(next_bits(plant), min(_TWIN_REACH, position)), 0)
    ground.fresh_count, ground.planted = ground.fresh_count + 1, ground.planted + 1
