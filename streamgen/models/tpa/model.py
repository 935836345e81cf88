"""Temporal preferential attachment."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

from streamgen.core import units
from streamgen.core.errors import UsageError
from streamgen.core.spec import option
from streamgen.models.growth.attachment import AttachmentModel
from streamgen.models.growth.stepped import MAX_NODES
from streamgen.models.tpa.calibration import DEFAULT_ALPHA, MAX_ALPHA, MIN_ALPHA, alpha_for_degree


@dataclass(frozen=True, kw_only=True)
class TPA(AttachmentModel):
    """Temporal preferential attachment: an undirected social or messaging graph that densifies as it grows.

    Edge 0 joins nodes 1 and 0. Node v weighs f(degree) · g(age) · h(v), and one virtual node weighs alpha.
    Each edge draws one end by weight and the other by weight among the rest. A drawn virtual node becomes
    the next node, and is `src`. With `simple`, a pair that is already joined is drawn again, both ends.

    From Liu, Zou and Wei. The exact sampler takes constant time an edge and about 20 bytes a node. With
    little ageing or a degree power above 1, new nodes nearly stop coming.
    """

    name: ClassVar[str] = "tpa"
    takes_initial: ClassVar[bool] = True

    alpha: float = option(
        DEFAULT_ALPHA,
        units.number(MIN_ALPHA, MAX_ALPHA),
        "Weight of a new node: higher gives a sparser graph.",
        "X",
    )
    avg_degree: float | None = option(
        None,
        units.number(2, 1e9),
        "In place of --alpha: find the alpha that gives about this average degree at --nodes or --edges.",
        "D",
    )
    clock: str = option(
        "edges", units.choice("edges", "nodes"), "What a node's age is counted in.", "edges|nodes"
    )
    simple: bool = option(False, units.switch, "Never repeat a pair. Memory then grows with the edges.")
    sampler: str = option(
        "exact",
        units.choice("exact", "tiered", "sa", "hybrid"),
        "tiered is exact too, and faster with a high --alpha or steep --aging. sa and hybrid are the paper's "
        "own algorithms. They round ages down, which gives a denser graph.",
        "exact|tiered|sa|hybrid",
    )

    def check(self) -> None:
        if self.avg_degree is not None and self.alpha != DEFAULT_ALPHA:
            raise UsageError("--avg-degree finds --alpha; give one of the two")

    def settle(self, seed: int, edges: int | None, nodes: int | None) -> Self:
        if nodes is not None and not 2 <= nodes <= MAX_NODES:
            raise UsageError(f"--nodes {nodes}: tpa has from 2 to {MAX_NODES:,} nodes")
        if self.avg_degree is None:
            return self
        return self._with_alpha(alpha_for_degree(self._with_alpha, self.avg_degree, seed, edges, nodes))

    def _with_alpha(self, alpha: float) -> Self:
        return replace(self, avg_degree=None, alpha=alpha)
