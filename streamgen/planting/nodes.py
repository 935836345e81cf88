"""A pattern's nodes. They are the ends of ordinary edges nearby, so they have ordinary degrees and ages."""

from collections.abc import Callable, Collection, Sequence
from functools import lru_cache

from streamgen.planting.ground import Ground
from streamgen.planting.shapes import steps_of

SRC, DST, EITHER = range(3)
# How many ordinary edges are drawn from. It doubles after every other miss.
_REACH = 256
_TRIES = 24


@lru_cache(maxsize=1024)
def roles_of(shape: str, size: int) -> tuple[int, ...]:
    senders, receivers = map(set, zip(*steps_of(shape, size), strict=True))
    return tuple(DST if node not in senders else EITHER if node in receivers else SRC for node in range(size))


class Nodes:
    """For one plant. In a typed graph, `type` is the index of its edge type, and `ends` those of the node types."""

    def __init__(
        self, ground: Ground, type: int | None, ends: Sequence[int], random: Callable[[], float]
    ) -> None:
        self._window, self._type, self._ends, self._random = ground.window, type, ends, random

    def draw(self, role: int, position: int, until: int, others: Collection[int]) -> int | None:
        """A node that is shown by `position`, lives until the other, and is not among `others`."""
        random, window = self._random, self._window
        for attempt in range(_TRIES):
            side = int(random() < 0.5) if role == EITHER else role
            distance = int(random() * (_REACH << attempt // 2))
            if self._type is None:
                # Only an earlier edge proves that a node has been shown.
                node = window.end_near(position, -1 - distance % (position or 1), side, None)
            else:
                # A later edge is better, since an earlier one has just made its ends look active.
                node = window.end_near(
                    position, -1 - distance if attempt % 4 == 3 else distance, side, self._type
                )
                if node is not None and not window.lives(self._ends[side], node, position, until):
                    continue
            if node is not None and node not in others:
                return node
        return None
