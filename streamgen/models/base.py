"""What a model is to the rest of the program."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from streamgen.core.events import Field, Longs
from streamgen.core.memory import MemoryBudget
from streamgen.core.spec import Spec
from streamgen.core.typed import RecordType
from streamgen.models.initial import InitialGraph
from streamgen.models.sources import source_factory

_SKIP_BATCH = 1 << 16


@dataclass(frozen=True)
class Setup:
    """What a source needs besides its model."""

    seed: int
    # End with the step that brings the graph to this many nodes.
    nodes: int | None = None
    initial: InitialGraph | None = None
    memory: MemoryBudget = field(default_factory=MemoryBudget)
    # For a typed graph, whose position counts other events too: end with this many edges added.
    edges: int | None = None


class Source(ABC):
    """A model's edges, in order. How they are asked for never changes which edges come."""

    position: int = 0  # the id of the next edge
    nodes: int = 0
    edges: int = 0  # kept only by a typed graph, whose position counts other events too
    finished: bool = False
    # For a recorded stream, a digest of what was read, by which a checkpoint notices a changed input.
    fingerprint: str | None = None

    @abstractmethod
    def fill(self, src: Longs, dst: Longs) -> int:
        """Write the next edges into the arrays, advance `position`, and return how many.

        It returns within a fraction of a second, with fewer edges or none if need be. It is not called with
        empty arrays, or once `finished` is set.
        """

    def times(self, first: int, count: int) -> Longs | None:
        """For a recorded stream, the epoch milliseconds of the edges that `fill` just wrote."""
        return None

    def envelope(self, count: int) -> dict[str, Longs] | None:
        """For a typed graph, the id, type, op and version of the events that `fill` just wrote."""
        return None

    def own_columns(self, ids: Longs) -> dict[str, NDArray[Any]]:
        """The stored values of the model's `own_fields`, for any edges. Called from another thread than `fill`."""
        return {}

    def skip_to(self, position: int, report: Callable[[int], None]) -> None:
        """Move on to an edge id, or to the end. `report` hears the position now and then, and may raise."""
        src, dst = np.empty((2, _SKIP_BATCH), np.int64)
        while self.position < position and not self.finished:
            wanted = min(_SKIP_BATCH, position - self.position)
            self.fill(src[:wanted], dst[:wanted])
            report(self.position)


@dataclass(frozen=True, kw_only=True)
class Model(Spec, ABC):
    """A model's parameters. The first paragraph of its docstring is its line in the CLI's help."""

    heading: ClassVar[str] = "Model"
    name: ClassVar[str]
    # The options of a first command to try.
    example: ClassVar[str] = "--edges 10"
    # Whether nodes arrive over time, with ids from 0 in order of birth.
    grows: ClassVar[bool] = True
    # Whether it can start from another graph's degrees and births.
    takes_initial: ClassVar[bool] = False
    # Whether its edges may come with times of their own.
    recorded: ClassVar[bool] = False

    def settle(self, seed: int, edges: int | None, nodes: int | None) -> Self:
        """The model to run for these stop conditions. Refuses those that can never be met."""
        return self

    def start(self, setup: Setup) -> Source:
        """Import the kernels, which nothing does earlier, and return a source at the first edge."""
        return source_factory(type(self))(self, setup)

    def record_types(self) -> tuple[RecordType, ...]:
        """The types of a typed graph, nodes first."""
        return ()

    def own_fields(self) -> tuple[Field, ...]:
        """Fields that the model adds to the record, such as the columns that a replay keeps."""
        return ()

    def to_json(self) -> dict[str, Any]:
        options = self.to_options().items()
        # A user's function cannot be stored. Its name says what is missing, and reading it back is refused.
        return {"name": self.name} | {key: getattr(value, "__name__", value) for key, value in options}
