"""Price's and Krapivsky's directed models, with the variants of Atwood, Ribeiro and Towsley."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

from streamgen.core import units
from streamgen.core.errors import UsageError
from streamgen.core.spec import option
from streamgen.models.growth.attachment import degree_power
from streamgen.models.growth.preference import Preference, check_alone, compiled, preference_option
from streamgen.models.growth.stepped import LoopingModel, SteppedModel, offset

_LAMBDA_HELP = "A target weighs in-degree^power + this. Higher spreads the edges more evenly."


@dataclass(frozen=True, kw_only=True)
class TargetPreference(SteppedModel):
    """How both models choose a target."""

    lambda_: float = option(1.0, offset, _LAMBDA_HELP, "X")
    power: float = option(1.0, degree_power, "The power of the degree. Past about 1.2, a star forms.", "B")
    fitness: str = option(
        "constant",
        units.choice("constant", "pareto", "normal"),
        "How each node's own addition to its degree is drawn. The given value is the mean.",
        "constant|pareto|normal",
    )
    reciprocity: float = option(0.0, units.probability, "The chance that an edge's reverse follows it.", "R")
    preference: Preference | None = preference_option(
        "preference", "A node's weight, as a function of its degree and its fitness."
    )

    def check(self) -> None:
        check_alone(self.power, self.preference)
        self._check_mean("--lambda", self.lambda_)

    def _check_mean(self, flag: str, mean: float) -> None:
        if self.fitness == "pareto" and mean <= 1:
            raise UsageError(f"{flag} {mean:g}: --fitness pareto has no such mean; give {flag} above 1")


@dataclass(frozen=True, kw_only=True)
class Krapivsky(LoopingModel, TargetPreference):
    """Krapivsky's model: a directed web or follower graph, with power laws in both in- and out-degree.

    It starts with node 0. With probability p a new node links to a target; otherwise an existing source does.
    Targets weigh in-degree^power + lambda, and sources out-degree^power + mu. The first edge goes to node 0
    whatever it weighs. A reverse edge counts towards degrees like any other. With `no_loops` or `simple`, a
    step whose edge is forbidden changes nothing, and the next step tosses its own coin.

    `preference(degree, fitness)` takes the place of degree^power + fitness at both ends, and
    `source_preference` at the source alone. Each may be any function that numba compiles.

    From Atwood, Ribeiro and Towsley. Constant time an edge. The linear case with constant fitness keeps 8 bytes
    an edge, and any other about 40 bytes a node.
    """

    name: ClassVar[str] = "krapivsky"

    lambda_: float = option(3.5, offset, _LAMBDA_HELP, "X")
    mu: float = option(1.8, offset, "A source weighs out-degree^power + this.", "X")
    p: float = option(0.2, units.probability, "The chance that an edge comes from a new node.", "P")
    source_preference: Preference | None = preference_option(
        "source_preference", "A source's weight, where it differs from a target's."
    )
    sampler: str = option(
        "exact",
        units.choice("exact", "heap"),
        "heap is the paper's augmented heap: the same law, more slowly.",
        "exact|heap",
    )

    def check(self) -> None:
        super().check()
        self._check_mean("--mu", self.mu)

    def adds_no_nodes(self) -> str:
        return "--p 0" if self.p == 0 else ""

    @cached_property
    def compiled_preferences(self) -> tuple[Any, Any]:
        """For sources and for targets."""
        for_targets = compiled(self.preference)
        return compiled(self.source_preference) or for_targets, for_targets

    def settle(self, seed: int, edges: int | None, nodes: int | None) -> Self:
        _ = self.compiled_preferences  # refuses a function that does not compile
        return super().settle(seed, edges, nodes)


@dataclass(frozen=True, kw_only=True)
class Price(TargetPreference):
    """Price's model: a directed citation tree, in which each new node cites one older node.

    It is Krapivsky's model with p = 1: a target weighs in-degree^power + lambda, and there are no loops or
    repeats. The linear case has in-exponent 2 + lambda. Constant time an edge, and 8 to 30 bytes a node.
    """

    name: ClassVar[str] = "price"

    @cached_property
    def as_krapivsky(self) -> Krapivsky:
        return Krapivsky(p=1, **self.to_options())

    def settle(self, seed: int, edges: int | None, nodes: int | None) -> Self:
        self.as_krapivsky.settle(seed, edges, None)
        return super().settle(seed, edges, nodes)
