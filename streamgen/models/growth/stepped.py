"""What the specs of Krapivsky's, Price's and Aiello's models, BA and DPA share."""

from dataclasses import dataclass
from typing import ClassVar, Self

from streamgen.core import units
from streamgen.core.errors import UsageError
from streamgen.core.spec import option
from streamgen.models.base import Model, Setup

MAX_NODES = 2**32 - 1
# What is added to a degree, so that a node without edges can be drawn.
offset = units.number(0, 1e9)


@dataclass(frozen=True, kw_only=True)
class SteppedModel(Model):
    takes_initial: ClassVar[bool] = True

    def settle(self, seed: int, edges: int | None, nodes: int | None) -> Self:
        if nodes is not None and not 2 <= nodes <= MAX_NODES:
            raise UsageError(f"--nodes {nodes}: {self.name} grows to between 2 and {MAX_NODES:,} nodes")
        if nodes is not None and (reason := self.adds_no_nodes()):
            raise UsageError(f"--nodes {nodes} is never reached: {reason} adds no nodes. Stop by --edges")
        return self

    def adds_no_nodes(self) -> str:
        """The option that keeps new nodes from coming, if one does."""
        return ""

    @property
    def forbids_loops(self) -> bool:
        return False

    @property
    def forbids_repeats(self) -> bool:
        """Whether the pairs must be remembered."""
        return False


@dataclass(frozen=True, kw_only=True)
class LoopingModel(SteppedModel):
    """A model that draws both ends of an edge, and so makes loops and repeats."""

    no_loops: bool = option(False, units.switch, "Leave out edges from a node to itself.")
    simple: bool = option(False, units.switch, "Leave out loops and repeated pairs. Takes more memory.")

    @property
    def forbids_loops(self) -> bool:
        return self.no_loops or self.simple

    @property
    def forbids_repeats(self) -> bool:
        return self.simple

    @property
    def forbidding_flag(self) -> str:
        return "--simple" if self.simple else "--no-loops"

    def check_a_pair_is_free(self, setup: Setup, stuck_by: str) -> None:
        """`stuck_by` names the options under which no new node ever gets an edge, if they are given."""
        if stuck_by and self.forbids_loops and not setup.initial:
            raise UsageError(
                f"{self.forbidding_flag} leaves no edge to add: with {stuck_by}, every edge is a loop on node 0. "
                "Change one of them, or give --initial"
            )
