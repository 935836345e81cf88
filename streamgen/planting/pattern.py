"""One planted pattern, and its record in the truth."""

import json
from dataclasses import dataclass, field

from streamgen.planting.options import Plant

# How a decoy falls short. The last is no choice: the stream was stopped before the pattern's end.
MISSING, ORDER, SLOW, CUT_OFF = "missing", "order", "slow", "cut-off"


@dataclass(slots=True)
class Pattern:
    number: int
    plant: Plant
    flaw: str | None
    length: int  # in edges
    nodes: list[int] = field(default_factory=list)
    # For each edge that has left the pipeline: its id, its `ts` from the start, and how many events came before it.
    edges: list[tuple[int, int, int]] = field(default_factory=list)

    def record(self, start: int) -> bytes:
        """`start` is the stream's, in epoch milliseconds."""
        edges = sorted(self.edges)
        record = {
            "pattern": self.number,
            "shape": self.plant.shape,
            "decoy": self.flaw is not None,
            "nodes": self.nodes,
            "edges": [edge[0] for edge in edges],
            "first_ts": start + edges[0][1],
            "last_ts": start + edges[-1][1],
        }
        if self.plant.type:
            record["type"] = self.plant.type
        if self.flaw:
            record["flaw"] = self.flaw
        return json.dumps(record).encode()


@dataclass(slots=True)
class PlantedEdge:
    pattern: Pattern
    time: int
    value: float  # of the carried property
    # The position of the ordinary edge whose kept columns it has in a replay.
    twin: int
