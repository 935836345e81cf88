"""What all the plants of a stream share: its window, its limits, and the places that are taken."""

from collections.abc import Callable
from dataclasses import dataclass, field

from streamgen.planting.pattern import PlantedEdge
from streamgen.planting.window import Window


@dataclass
class Ground:
    window: Window
    # Whether the times are a replay's own. A planted edge then goes into the gap before a place. On a schedule it
    # takes the place itself, and the model's later events move on by one.
    recorded: bool
    rate: float  # events a second, on average
    most_edges: int | None  # planted ones included
    warn: Callable[..., None]
    # Recorded times are multiples of this many microseconds.
    resolution: int = 1000
    # The places before this one are in view, and within --duration.
    end: int = 0
    taken: set[int] = field(default_factory=set)
    patterns: int = 0
    # The edges of all patterns begun, those that have reached their place, and those of the block being made.
    planned: int = 0
    planted: int = 0
    fresh: list[PlantedEdge] = field(default_factory=list)
    # No pattern that has begun reaches beyond this position.
    furthest: int = 0

    def position(self, place: int) -> int:
        """Of the model's next event at the present place. For a later place, it is an upper bound."""
        return place if self.recorded else place - self.planted

    def has_room(self, last_place: int, edges: int) -> bool:
        """Whether the stream is sure to reach a place, if this many more edges are planted."""
        position = self.position(last_place)
        if last_place >= self.end or position >= self.window.positions:
            return False
        if self.most_edges is None or self.window.edges + self.planned + edges <= self.most_edges:
            return True
        before = self.window.edges_before(max(position, self.furthest))
        return before + self.planned + edges <= self.most_edges

    def free_place(self, place: int) -> int:
        while place in self.taken:
            place += 1
        return place
