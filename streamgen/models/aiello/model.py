"""The four models of Aiello, Chung and Lu, as Drakopoulos's review gives them."""

from dataclasses import dataclass
from typing import Any, ClassVar

from streamgen.core import units
from streamgen.core.errors import UsageError
from streamgen.core.spec import option
from streamgen.models.growth.counts import COUNT_FORMS, Counts, edge_count
from streamgen.models.growth.stepped import LoopingModel, offset


@dataclass(frozen=True, kw_only=True)
class EdgeOrNodeModel(LoopingModel):
    """A step adds an edge or a node."""

    alpha: float = option(0.8, units.number(1e-6, 1), "The chance that a step adds an edge, not a node.", "P")

    def adds_no_nodes(self) -> str:
        return "--alpha 1" if self.alpha == 1 else ""

    @property
    def gammas(self) -> tuple[float, float]:
        """What is added to a source's out-degree, and to a target's in-degree."""
        return 1.0, 1.0


@dataclass(frozen=True, kw_only=True)
class AielloA(EdgeOrNodeModel):
    """Aiello's model A: a directed call graph, with one power law for in- and out-degree.

    It is model B with both gammas 1, and has exponent 1 + 1/alpha.
    """

    name: ClassVar[str] = "aiello-a"


@dataclass(frozen=True, kw_only=True)
class AielloB(EdgeOrNodeModel):
    """Aiello's model B: a directed call graph, with its own power law for each of in- and out-degree.

    It starts with node 0. With probability alpha a step adds an edge, its source by out-degree + gamma_out and
    its target by in-degree + gamma_in; if all weigh zero, uniformly. Otherwise it adds a node, which shows in
    the stream only once an edge touches it. An edge that `no_loops` or `simple` forbids is left out.

    The exponents are 2 + gamma · (1 − alpha)/alpha. Constant time and 8 bytes an edge.
    """

    name: ClassVar[str] = "aiello-b"

    gamma_in: float = option(1.0, offset, "A target weighs in-degree + this.", "X")
    gamma_out: float = option(1.0, offset, "A source weighs out-degree + this.", "X")

    @property
    def gammas(self) -> tuple[float, float]:
        return self.gamma_out, self.gamma_in


def _count_option(default: int, help: str) -> Any:
    return option(default, edge_count(0), help, "COUNT")


@dataclass(frozen=True, kw_only=True)
class NodeWithEdgesModel(LoopingModel):
    """A step adds a node and several kinds of edge."""

    undirected: ClassVar[bool]

    ee: int | str = _count_option(2, f"A step's edges between existing nodes. A count is {COUNT_FORMS}.")
    ne: int | str = _count_option(1, "A step's edges from the new node.")
    nn: int | str = _count_option(0, "A step's loops on the new node.")

    def counts(self) -> list[Counts]:
        """In the order of a step's edges. Model D has no `en`."""
        return [Counts.of(getattr(self, kind, 0)) for kind in ("ee", "ne", "en", "nn")]

    def check(self) -> None:
        counts = self.counts()
        if not any(count.most for count in counts):
            raise UsageError(f"{self.name} adds no edges when every count is 0; raise --ne or --ee")
        if self.forbids_loops and counts[-1].most:
            raise UsageError(f"--nn {self.nn} asks for loops, which {self.forbidding_flag} forbids; drop one")


@dataclass(frozen=True, kw_only=True)
class AielloC(NodeWithEdgesModel):
    """Aiello's model C: a directed graph in which every new node brings edges of four kinds.

    Edge 0 is a loop on node 0. A step adds a node, then `ee` edges between existing nodes, `ne` from the new
    node, `en` to it and `nn` loops on it. Sources go by out-degree and targets by in-degree, as they stood
    when the step began. An edge that `no_loops` or `simple` forbids is left out and adds to no degree, except
    that node 0 keeps the weight of its loop.

    The in-exponent is 2 + (en + nn)/(ee + ne), and the out-exponent 2 + (ne + nn)/(ee + en). Constant time
    and 8 bytes an edge.
    """

    name: ClassVar[str] = "aiello-c"
    undirected: ClassVar[bool] = False

    en: int | str = _count_option(1, "A step's edges to the new node.")


@dataclass(frozen=True, kw_only=True)
class AielloD(NodeWithEdgesModel):
    """Aiello's model D: an undirected graph that gains edges between old nodes as well as from new ones.

    It is model C without directions: ends go by degree, to which a loop adds 2. The exponent is
    2 + (ne + 2·nn)/(2·ee + ne).
    """

    name: ClassVar[str] = "aiello-d"
    undirected: ClassVar[bool] = True
