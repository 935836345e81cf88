"""Erdős and Rényi's uniform random graphs."""

import random
from abc import abstractmethod
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

from streamgen.core import units
from streamgen.core.errors import UsageError
from streamgen.core.seeds import stage_key
from streamgen.core.spec import REQUIRED, option
from streamgen.models.base import Model, Setup, Source
from streamgen.models.ranged.base import MAX_EXPECTED_EDGES, RangedSource
from streamgen.models.ranged.binomial import binomial


@dataclass(frozen=True, kw_only=True)
class UniformGraph(Model):
    """The first so many of all pairs in a random order: constant time an edge, and no memory."""

    grows: ClassVar[bool] = False

    nodes: int = option(REQUIRED, units.count(1), "The number of nodes.", "N")
    directed: bool = option(False, units.switch, "Draw ordered pairs. Otherwise src is the larger end.")

    @property
    def pairs(self) -> int:
        return self.nodes * (self.nodes - 1) // (1 if self.directed else 2)

    @abstractmethod
    def edge_count(self, seed: int) -> int: ...


@dataclass(frozen=True, kw_only=True)
class GNP(UniformGraph):
    """G(n, p): each pair of a fixed set of nodes is an edge with probability p, independently.

    There are no loops. The number of edges is drawn first, from the binomial, and they come in random order.
    """

    name: ClassVar[str] = "gnp"
    example: ClassVar[str] = "--nodes 10 --p 0.3"

    p: float = option(REQUIRED, units.probability, "The probability of each edge.", "P")

    def check(self) -> None:
        if self.pairs * self.p > MAX_EXPECTED_EDGES:
            raise UsageError(
                f"--p {self.p:g}: that gives over {MAX_EXPECTED_EDGES:g} edges; lower it, or --nodes"
            )

    def edge_count(self, seed: int) -> int:
        return binomial(random.Random(int(stage_key(seed, "gnp/edges"))), self.pairs, self.p)


@dataclass(frozen=True, kw_only=True)
class GNM(UniformGraph):
    """G(n, m): exactly m distinct edges, uniform among the pairs of a fixed set of nodes.

    There are no loops. Edges come in random order, and a smaller m gives a prefix of a larger.
    """

    name: ClassVar[str] = "gnm"
    example: ClassVar[str] = "--nodes 10 --edges 15"

    edges: int = option(REQUIRED, units.count(0), "The number of edges.", "M")

    def check(self) -> None:
        if self.edges > self.pairs:
            raise UsageError(
                f"--edges {self.edges}: {self.nodes:,} nodes have only {self.pairs:,} pairs; raise --nodes"
            )

    def edge_count(self, seed: int) -> int:
        return self.edges


def uniform_source(model: UniformGraph, setup: Setup) -> Source:
    from streamgen.kernels.ranged.uniform_pairs import uniform_pairs

    compute = partial(uniform_pairs, stage_key(setup.seed, model.name), model.nodes, model.directed)
    return RangedSource(compute, model.edge_count(setup.seed), model.nodes)
