"""When a pattern's edges come. Places are drawn by count and not by time, so a quiet hour gets few of them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.core.jit import inline, outline
from streamgen.kernels.core.rng import below
from streamgen.kernels.planting.state import NONE, census_at, chance, next_bits
from streamgen.kernels.planting.window import free_place, is_taken, place_at, position_of, time_of, type_of

# How many ordinary gaps are compared, to find one that a planted edge can split unnoticed.
GAPS = 32
MILLISECOND = 1000


@inline
def next_millisecond(time: int) -> int:
    return time - time % MILLISECOND + MILLISECOND


@outline
def spread(ground: Any, plant: Any, steps: NDArray[Any], earliest_last: int, end: int, pace: float) -> bool:
    """Give the steps after the first free places before `end`, each in a later millisecond, the last near the end.

    The gaps are `pace` times as long as even ones, but for one pause that takes up the rest.
    """
    first, gaps = steps[0].place, len(steps) - 1
    earliest_last = max(earliest_last, end - 1 - (end - first) // 10)
    last = earliest_last + int(chance(plant) * (end - earliest_last))
    # Each step needs room for a millisecond of its own, and to move.
    millisecond = (end - first) * MILLISECOND / max(time_of(ground, end - 1) - time_of(ground, first), 1)
    pace = min(max(pace, (4 * max(millisecond, 1) + 2 * plant.slack) * gaps / max(last - first, 1)), 1.0)
    # Where nothing is passed on, a node only gets older and busier, so its edges had best come early.
    pause = 1 + below(next_bits(plant), gaps) if plant.passes_on else gaps
    for step in range(1, len(steps)):
        share = pace * (step + chance(plant) - 0.5) / gaps + (1 - pace) * (step >= pause)
        drawn = last if step == gaps else first + int(share * (last - first))
        previous = steps[step - 1].place
        later = place_at(ground, next_millisecond(time_of(ground, previous)), max(drawn, previous + 1))
        steps[step].place = free_place(ground, later)
        if steps[step].place >= end:
            return False
    return True


@outline
def best_place(ground: Any, plant: Any, first: int, last: int, not_before: int) -> tuple[int, int]:
    """A free place from `first` to `last`, and a time, with ordinary gaps on both sides. Or else `last`."""
    place = time = NONE
    if ground.recorded:
        place, time = _between_times(ground, plant, max(first, 1), last)
    elif ground.node_types:
        place, time = _between_edges_of_type(ground, plant, first, last)
    if place != NONE and time >= not_before and not is_taken(ground, place):
        return place, time
    return last, time_of(ground, last)


@inline
def _between_times(ground: Any, plant: Any, first: int, last: int) -> tuple[int, int]:
    around = max(first - GAPS, 0)
    times = ground.marks[: last + 1 - around]
    if len(times) < 3 or first > last:
        return NONE, NONE
    for index in range(len(times)):
        times[index] = time_of(ground, around + index) // ground.resolution
    end, width, before, both, _ = _find_gap(times, first - around, chance(plant), 0)
    offset = int(width * (before / max(both, 1)) + chance(plant))
    return around + end, (times[end - 1] + min(offset, width)) * ground.resolution


@inline
def _between_edges_of_type(ground: Any, plant: Any, first: int, last: int) -> tuple[int, int]:
    """The mix of a typed graph is nearly regular, so the gaps within one type could give a planted edge away."""
    position, rows, count = max(position_of(ground, first), 0), ground.marks, 0
    for offset in range(min(last + 1 - first, ground.positions - position, len(rows))):
        rows[count] = offset
        count += type_of(ground, position + offset) == census_at(plant.census, 0).type
    if count < 3:
        return NONE, NONE
    end, width, before, _, narrowest = _find_gap(rows[:count], 1, chance(plant), 1)
    # Where the mix has no gap wide enough, the side that a detector sees first is the one that is copied.
    place = first + rows[end - 1] + max(min(before, width - narrowest), 1)
    return place, time_of(ground, place)


@outline
def _find_gap(
    marks: NDArray[np.int64], least: int, level: float, widening: int
) -> tuple[int, int, int, int, int]:
    """Take the mark at `level`, from 0 to 1, and find the gap that is most like its two, once it is widened.

    Returns the index of the mark after that gap, from `least` on, and its width; the gap before the mark that was
    taken, and both of its gaps; and the narrowest gap of all. There must be three marks, and one from `least` on.
    """
    taken = 1 + int(level * (len(marks) - 2))
    both = marks[taken + 1] - marks[taken - 1]
    best, least_misfit, narrowest = least, np.inf, both
    for index in range(least, len(marks)):
        gap = marks[index] - marks[index - 1]
        ratio = (gap + widening + 1) / (both + 1)
        misfit = max(ratio, 1 / ratio)
        if misfit < least_misfit:
            best, least_misfit = index, misfit
        narrowest = min(narrowest, gap)
    return best, marks[best] - marks[best - 1] + widening, marks[taken] - marks[taken - 1], both, narrowest
