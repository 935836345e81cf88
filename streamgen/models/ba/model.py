"""Barabási and Albert's model, and its variant with ageing and fitness."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

from streamgen.core.spec import option
from streamgen.models.growth.attachment import AttachmentModel, degree_power
from streamgen.models.growth.counts import COUNT_FORMS, Counts, edge_count
from streamgen.models.growth.preference import Preference, check_alone, compiled, preference_option
from streamgen.models.growth.stepped import SteppedModel


@dataclass(frozen=True, kw_only=True)
class DistinctLinksModel(SteppedModel):
    """Each new node links to m distinct older ones."""

    m: int | str = option(4, edge_count(1), f"Edges from each new node: {COUNT_FORMS}.", "COUNT")

    @property
    def links(self) -> Counts:
        return Counts.of(self.m, least=1)


@dataclass(frozen=True, kw_only=True)
class BA(DistinctLinksModel):
    """Barabási–Albert: the classic undirected scale-free graph, with no loops or repeats.

    Edge 0 joins nodes 1 and 0. Each new node, which is `src`, draws m nodes one after another by degree^power,
    without replacement. While there are no more than m it links to all, so a constant m starts with the
    complete graph on m + 1 nodes, and n nodes have m·n − m(m + 1)/2 edges.

    `preference(degree, fitness)` takes the place of degree^power, with fitness 1. It may be any function that
    numba compiles.

    The linear case has exponent 3 and keeps 8 bytes an edge; any other keeps 20 to 30 bytes a node. Constant
    time an edge.
    """

    name: ClassVar[str] = "ba"

    power: float = option(1.0, degree_power, "A node weighs its degree to this power.", "B")
    preference: Preference | None = preference_option(
        "preference", "A node's weight, as a function of its degree and a fitness of 1."
    )

    def check(self) -> None:
        check_alone(self.power, self.preference)

    @cached_property
    def compiled_preference(self) -> Any:
        return compiled(self.preference)

    def settle(self, seed: int, edges: int | None, nodes: int | None) -> Self:
        _ = self.compiled_preference  # refuses a function that does not compile
        return super().settle(seed, edges, nodes)


@dataclass(frozen=True, kw_only=True)
class DPA(AttachmentModel, DistinctLinksModel):
    """Barabási–Albert with ageing and fitness: an undirected citation-like graph whose old hubs fade.

    It grows as BA does, but node v weighs f(degree) · g(age) · h(v), as in TPA. Age is counted in nodes, and
    the youngest node that can be drawn has age 1.

    From Liu, Zou and Wei, section 2.1. Constant time an edge, and 20 to 30 bytes a node.
    """

    name: ClassVar[str] = "dpa"
