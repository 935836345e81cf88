"""When a pattern's edges come. Places are drawn by count and not by time, so a quiet hour gets few of them."""

from collections.abc import Callable

from streamgen.kernels.planting.gaps import find_gap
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
        times = self._window.times(around, last + 1) // unit
        if len(times) < 3 or first > last:
            return None
        end, width, before, both, _ = find_gap(times, first - around, self._random(), 0)
        offset = int(width * before / (both or 1) + self._random())
        return around + end, (times.item(end - 1) + min(offset, width)) * unit

    def _between_edges_of_type(self, first: int, last: int) -> tuple[int, int] | None:
        """The mix of a typed graph is nearly regular, so the gaps within one type could give a planted edge away."""
        position = self._ground.position(first)
        types = self._window.column(
            "type", position, min(position + last - first + 1, self._window.positions)
        )
        (rows,) = (types == self._type).nonzero()
        if len(rows) < 3:
            return None
        end, width, before, _, narrowest = find_gap(rows, 1, self._random(), 1)
        # Where the mix has no gap wide enough, the side that a detector sees first is the one that is copied.
        place = first + rows.item(end - 1) + max(min(before, width - narrowest), 1)
        return place, self._window.time(place)
