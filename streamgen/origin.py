"""Where a stream begins: at the model's first edge, after a backfill, or on a user's graph."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from streamgen.errors import UsageError
from streamgen.memory import MemoryBudget
from streamgen.models.base import Model
from streamgen.models.initial import InitialGraph
from streamgen.seeds import draw_seed
from streamgen.stream_spec import StreamSpec


@dataclass(frozen=True)
class Origin:
    model: Model  # settled
    seed: int
    # Edges of the model's own sequence that have been delivered already.
    skip: int = 0
    load_graph: Callable[[MemoryBudget], InitialGraph] | None = None
    # Epoch milliseconds that the stream may not start before.
    not_before: int | None = None


def build_model(model: type[Model], given: Mapping[str, Any], after: str | None) -> Model:
    """The model for the options that a user gave."""
    return model.from_options(given)


def find_origin(spec: StreamSpec, seed: int | None) -> Origin:
    """`seed` is the spec's, or a checkpoint's."""
    seed = draw_seed() if seed is None else seed
    load_graph = None
    if spec.grow_from.initial:
        if not spec.model.takes_initial:
            raise UsageError(
                f"--initial: {spec.model.name} cannot grow from another graph; try tpa or krapivsky"
            )
        from streamgen.inputs.initial import load_initial

        load_graph = partial(load_initial, spec.grow_from.initial, spec.grow_from.reading)
    return Origin(spec.model.settle(seed, spec.edges, spec.nodes), seed, load_graph=load_graph)
