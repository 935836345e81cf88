"""A graph for a growth model to start from: a backfill, or a user's own."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from streamgen.core.events import Longs
from streamgen.core.memory import MemoryBudget

EdgeChunks = Callable[[], Iterable[tuple[Longs, Longs]]]


@dataclass(frozen=True)
class InitialGraph:
    """Nodes are 0 to n − 1, oldest first. A source that starts here has position `edges` and n nodes."""

    edges: int
    in_degree: Longs
    out_degree: Longs
    births: Longs  # the id of the edge that brought each node; ascending
    # Gives the edges again, as (src, dst), for a model that must know the pairs.
    chunks: EdgeChunks
    # The id that the output gives each node, where that is not its index. New nodes follow the largest.
    ids: Longs | None = None

    @property
    def nodes(self) -> int:
        return len(self.births)

    @classmethod
    def scan(
        cls, chunks: EdgeChunks, nodes: int, memory: MemoryBudget, ids: Longs | None = None
    ) -> "InitialGraph":
        """Count degrees and births in one pass. A node is born no later than any node with a higher index."""
        in_degree, out_degree, births = (memory.zeros(nodes, np.int64) for _ in range(3))
        edges = born = 0
        for src, dst in chunks():
            if not len(src):
                continue
            np.add.at(out_degree, src, 1)
            np.add.at(in_degree, dst, 1)
            newest = np.maximum.accumulate(np.maximum(src, dst))
            arrivals = np.arange(born, newest[-1] + 1)
            births[arrivals] = edges + np.searchsorted(newest, arrivals)
            born += len(arrivals)
            edges += len(src)
        births[born:] = max(edges - 1, 0)
        return cls(edges, in_degree, out_degree, births, chunks, ids)
