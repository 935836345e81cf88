"""When a pattern's edges come. Places are drawn by count and not by time, so a quiet hour gets few of them."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from streamgen.planting.ground import Ground

# How many ordinary gaps are compared, to find one that a planted edge can split unnoticed.
_GAPS = 32
_MOST_SLACK = 4096
_MILLISECOND = 1000


def next_millisecond(time: int) -> int:
    return time - time % _MILLISECOND + _MILLISECOND


class Places:
    """For one plant. `type` is the index of its edge type, in a typed graph."""

    def __init__(self, ground: Ground, type: int | None, random: Callable[[], float]) -> None:
        self._ground, self._window, self._type, self._random = ground, ground.window, type, random
        # How far an edge may move from the place that was drawn. On a plain schedule every place is ordinary.
        self.slack = _GAPS if ground.recorded else 0
        if type is not None:
            block = ground.window.blocks[0]
            self.slack = min(_GAPS * len(block.ends[0]) // (len(block.rows(type)) + 1), _MOST_SLACK)

    def spread(self, first: int, edges: int, earliest_last: int, end: int) -> list[int] | None:
        """Free places from `first` to before `end`, each in a later millisecond, the last near the end."""
        window, random = self._window, self._random
        earliest_last = max(earliest_last, end - 1 - (end - first) // 10)
        last = earliest_last + int(random() * (end - earliest_last))
        places = [place := first]
        for step in range(1, edges):
            drawn = (
                last if step == edges - 1 else first + (step + random() - 0.5) * (last - first) / (edges - 1)
            )
            later = next_millisecond(window.time(place))
            place = self._ground.free_place(window.place_at(later, max(int(drawn), place + 1)))
            if place >= end:
                return None
            places.append(place)
        return places

    def best(self, first: int, last: int, not_before: int) -> tuple[int, int]:
        """A free place from `first` to `last`, and a time, with ordinary gaps on both sides. Or else `last`."""
        found = None
        if self._ground.recorded:
            found = self._between_times(first, last)
        elif self._type is not None:
            found = self._between_edges_of_type(first, last)
        if found and found[1] >= not_before and found[0] not in self._ground.taken:
            return found
        return last, self._window.time(last)

    def _between_times(self, first: int, last: int) -> tuple[int, int] | None:
        first, unit = max(first, 1), self._ground.resolution
        around = max(first - _GAPS, 0)
        times = (self._window.times(around, last + 1) // unit).tolist()
        if (gap := _Gap.like_ordinary(times, first - around, self._random())) is None:
            return None
        offset = int(gap.width * gap.before / (gap.both or 1) + self._random())
        return around + gap.end, (times[gap.end - 1] + min(offset, gap.width)) * unit

    def _between_edges_of_type(self, first: int, last: int) -> tuple[int, int] | None:
        """The mix of a typed graph is regular, so the gaps within one type could give a planted edge away."""
        position = self._ground.position(first)
        end = min(position + last - first + 1, self._window.positions)
        rows = np.flatnonzero(self._window.column("type", position, end) == self._type).tolist()
        if (gap := _Gap.like_ordinary(rows, 1, self._random(), widening=1)) is None:
            return None
        # Where the mix has no gap wide enough, the side that a detector sees first is the one that is copied.
        narrowest = min(later - earlier for earlier, later in pairwise(rows))
        place = first + rows[gap.end - 1] + max(min(gap.before, gap.width - narrowest), 1)
        return place, self._window.time(place)


class _Gap(NamedTuple):
    """A gap for a planted edge to split, and the gaps around an ordinary edge, which it is to copy."""

    end: int  # the index of the mark after it
    width: int
    before: int
    both: int

    @classmethod
    def like_ordinary(cls, marks: list[int], least: int, level: float, widening: int = 0) -> "_Gap | None":
        """The gap from index `least` on that is nearest to both gaps of a random mark, once it is widened."""
        if len(marks) < max(3, least + 1):
            return None
        ordinary = 1 + int(level * (len(marks) - 2))
        both = marks[ordinary + 1] - marks[ordinary - 1]
        widths = [later - earlier + widening + 1 for earlier, later in pairwise(marks[least - 1 :])]
        wanted = both + 1
        misfits = [width / wanted if width > wanted else wanted / width for width in widths]
        best = misfits.index(min(misfits))
        return cls(least + best, widths[best] - 1, marks[ordinary] - marks[ordinary - 1], both)
