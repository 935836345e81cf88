"""The copy model."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from streamgen.core import units
from streamgen.core.errors import UsageError
from streamgen.core.seeds import stage_key
from streamgen.core.spec import option
from streamgen.models.base import Model

# One 64-bit hash picks the node, the slot and whether to copy, and must have bits left for the last.
MAX_EDGES = 2**50


@dataclass(frozen=True, kw_only=True)
class Copy(Model):
    """The copy model: a scale-free graph of any size, in parallel and in constant memory.

    Nodes 0 to x − 1 start with no edges, and each of their slots points to themselves. Node t ≥ x has x
    slots. Each picks a uniform k < t, and is k with probability p, else a copy of a uniform slot of k. Edge
    (t − x) · x + slot goes from t to that slot's value. Degrees have the exponent 1 + 1 / (1 − p).

    From Alam, Khan, Perumalla and Marathe. An edge is recomputed by following its chain of copies, 1 / p
    steps on average. With `simple`, a slot takes its first attempt whose value is in no earlier slot of its
    node. That needs every slot in memory, 8 bytes an edge.
    """

    name: ClassVar[str] = "copy"
    example: ClassVar[str] = "--nodes 10 --x 2"

    x: int = option(4, units.count(1, 10_000), "Edges from each new node.", "N")
    p: float = option(
        0.5,
        units.probability,
        "Chance of linking to the picked node, not copying one of its links. 0.5 is Barabási–Albert.",
        "P",
    )
    simple: bool = option(False, units.switch, "Never repeat a pair. Memory then grows with the edges.")

    def settle(self, seed: int, edges: int | None, nodes: int | None) -> Self:
        if nodes is not None and nodes <= self.x:
            raise UsageError(
                f"--nodes {nodes}: the first {self.x} nodes (--x) bring no edges; ask for more than that"
            )
        stops = [stop for stop in (edges, self.edges_of(nodes)) if stop is not None]
        if min(stops, default=0) > MAX_EDGES:
            raise UsageError(f"copy makes at most {MAX_EDGES:,} edges; lower --nodes or --edges")
        return self

    def edges_of(self, nodes: int | None) -> int | None:
        return None if nodes is None else (nodes - self.x) * self.x

    def nodes_of(self, edges: int) -> int:
        return self.x + -(-edges // self.x)

    def law(self, seed: int) -> tuple[np.uint64, int, int]:
        """The first arguments of each of its kernels."""
        return stage_key(seed, self.name), self.x, round(self.p * 2**53)
