"""A pattern's nodes. They are the ends of ordinary edges nearby, drawn to have ordinary degrees and ages."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from streamgen.core.events import Doubles, Longs
from streamgen.kernels.planting import census as kernel
from streamgen.planting.census import Census
from streamgen.planting.shapes import steps_of
from streamgen.planting.window import Window

# How many ordinary edges are drawn from. It doubles after every other miss.
_REACH = 256
_TRIES = 24
_FEATURES = ("out-degree", "in-degree", "degree", "age")


class Cast(NamedTuple):
    """The nodes of one pattern."""

    nodes: Longs
    # For each: how many edges it sends and receives, and the ranks that it had when it was drawn.
    roles: Sequence[tuple[int, int]]
    expected: Doubles


@lru_cache(maxsize=1024)
def _roles(shape: str, size: int) -> list[tuple[int, int]]:
    sends, receives = map(Counter, zip(*steps_of(shape, size), strict=True))
    return [(sends[node], receives[node]) for node in range(size)]


class Nodes:
    """For one plant. In a typed graph, `type` is the index of its edge type, and `ends` those of the node types."""

    def __init__(
        self,
        window: Window,
        census: Census,
        type: int | None,
        ends: Sequence[int],
        random: Callable[[], float],
    ) -> None:
        self._window, self._census, self._type, self._ends, self._random = window, census, type, ends, random
        self._sums = np.zeros((2, 2, kernel.FEATURES))
        self.edges = 0

    def cast(self, shape: str, size: int, position: int, until: int) -> Cast | None:
        """Distinct nodes that are shown by `position` and live until the other. With them a pattern cannot fail."""
        nodes: list[int] = []
        for sends, receives in (roles := _roles(shape, size)):
            side = kernel.SRC if sends else kernel.DST
            for attempt in range(_TRIES):
                distance = int(self._random() * min(_REACH << attempt // 2, position))
                end = attempt % 2 if sends and receives else side
                node = self._window.earlier_end(position, distance, end, self._type)
                if node is not None and node not in nodes and self._lives(node, side, position, until):
                    nodes.append(node)
                    break
            else:
                return None
        return Cast(np.array(nodes, np.int64), roles, np.zeros((size, 2, kernel.FEATURES)))

    def recast(self, cast: Cast, index: int, position: int, until: int) -> None:
        """Draw a node afresh for its first edge, when it is known which nodes are ordinary at that time."""
        census, (sends, receives) = self._census, cast.roles[index]
        census.advance(position)
        for attempt in range(0, _TRIES // 2, 2):
            node = kernel.draw_node(
                *census.arrays,
                *census.ends,
                census.at,
                _REACH << attempt,
                self._sums,
                cast.expected,
                cast.nodes,
                index,
                sends,
                receives,
                int(self._random() * 2**53),
            )
            if node != kernel.NONE and self._lives(
                node, kernel.SRC if sends else kernel.DST, position, until
            ):
                cast.nodes[index] = node
                return

    def join(self, cast: Cast, sender: int, receiver: int, position: int) -> tuple[int, int]:
        """Count an edge between two of the cast, and return its src and dst."""
        self._census.advance(position)
        kernel.count_planted(*self._census.arrays, self._sums, cast.expected, cast.nodes, sender, receiver)
        self.edges += 1
        return cast.nodes.item(sender), cast.nodes.item(receiver)

    def worst_leak(self) -> tuple[str, float]:
        """The feature that best tells the planted edges so far from ordinary ones of their time, and its AUC."""
        excess = np.abs(self._sums[kernel.PLANTED]) / max(self.edges, 1)
        side, feature = np.unravel_index(excess.argmax(), excess.shape)
        return f"{_FEATURES[feature]} of their {('src', 'dst')[side]}", 0.5 + float(excess.max())

    def _lives(self, node: int, side: int, position: int, until: int) -> bool:
        return self._type is None or self._window.lives(self._ends[side], node, position, until)
