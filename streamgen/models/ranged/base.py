"""Sources that know their length, and those that can also compute any range of their edges."""

from collections.abc import Callable

from streamgen.core.events import Longs
from streamgen.models.base import Source

# Leaves room for chance below the largest count.
MAX_EXPECTED_EDGES = 1e18
# Writes the edges from an id on into (src, dst).
Compute = Callable[[int, Longs, Longs], None]


class CountedSource(Source):
    def __init__(self, total: int | None, nodes: int) -> None:
        """`total` is the number of edges, or None if they never end."""
        self.total, self.nodes = total, nodes
        self.move_to(0)

    def room(self, wanted: int) -> int:
        return wanted if self.total is None else min(wanted, self.total - self.position)

    def move_to(self, position: int) -> None:
        self.position = position if self.total is None else min(position, self.total)
        self.finished = self.position == self.total
        self.nodes = self.nodes_after(self.position)

    def nodes_after(self, edges: int) -> int:
        """The size of the graph once it has this many edges."""
        return self.nodes


class RangedSource(CountedSource):
    """It moves to any position at once, so a backfill can share its edges among ranks and threads."""

    def __init__(self, compute: Compute, total: int | None, nodes: int) -> None:
        self._compute = compute
        super().__init__(total, nodes)

    def fill(self, src: Longs, dst: Longs) -> int:
        count = self.room(len(src))
        self._compute(self.position, src[:count], dst[:count])
        self.move_to(self.position + count)
        return count

    def skip_to(self, position: int, report: Callable[[int], None]) -> None:
        self.move_to(position)
