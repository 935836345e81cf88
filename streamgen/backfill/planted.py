"""A backfill with --plant: the planter's events as a source, from which shards are cut as from any other."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from streamgen.core import units
from streamgen.core.events import EdgeBatch, Longs
from streamgen.core.memory import MemoryBudget
from streamgen.core.typed import OP_ADD
from streamgen.effects.options import Effects
from streamgen.models.base import Model, Setup, Source
from streamgen.models.feed import Feed
from streamgen.planting.ledger import Ledger
from streamgen.planting.options import Planting
from streamgen.timing.clocks import NEVER


@dataclass(frozen=True)
class Planted:
    """What decides a backfill's patterns, besides its model, seed and times."""

    planting: Planting
    # The stop conditions, and the number of events that the time range is divided for: at least all of them.
    edges: int | None
    nodes: int | None
    places: int
    # The planted edges by the name of their type, which is "" in an untyped graph. Known once it is finished.
    counts: Mapping[str, int] = field(default_factory=dict)

    def to_json(self) -> dict[str, Any]:
        return {"places": self.places, "edges": dict(self.counts)}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any], spec: Mapping[str, Any]) -> Self:
        edges, nodes = (
            None if spec[key] is None else units.count(1)(spec[key]) for key in ("edges", "nodes")
        )
        counts = {name: units.count()(count) for name, count in stored["edges"].items()}
        return cls(
            Planting.from_options(Planting.split(spec)[0]),
            edges,
            nodes,
            units.count()(stored["places"]),
            counts,
        )


class _Spread:
    """A backfill's even times, as the planter's schedule."""

    def __init__(self, times: Callable[[int, int], Longs], rate: float) -> None:
        self._times, self._rate, self._position = times, rate, 0

    def offsets(self, count: int, recorded: Longs | None) -> Longs:
        self._position += count
        return np.minimum(self._times(self._position - count, count), NEVER // 1000) * 1000

    def mean_rate(self, recorded: Longs | None, events: int | None, seconds: float | None) -> float:
        return self._rate


class PlantedSource(Source):
    """`times(first, count)` gives milliseconds from the start, over a range of `span` of them."""

    def __init__(
        self,
        planted: Planted,
        model: Model,
        seed: int,
        properties: Sequence[str],
        times: Callable[[int, int], Longs],
        span: int,
        memory: MemoryBudget,
    ) -> None:
        from streamgen.kernels.planting.state import BLOCK
        from streamgen.planting.planter import Limits, Planter

        self._model, self._node_types = model, sum(type.is_node for type in model.record_types())
        self._feed = feed = Feed(model, Setup(seed, planted.nodes, None, memory, planted.edges))
        self.ledger = Ledger(planted.planting, Effects())
        self.planter = Planter(planted.planting, model, properties, seed)
        self.planter.warn = lambda *words: (
            None
        )  # the source is made several times, and only the writer's warns
        schedule = _Spread(times, max(planted.places - 1, 1) * 1000 / max(span, 1))
        chunks = feed.chunks(None if self._node_types else planted.edges, BLOCK)
        batches = self.planter.batches(
            chunks, schedule, Limits(planted.edges), memory, feed.source.own_columns
        )
        self._batches = self.ledger.follow(map(self.ledger.enter, batches))
        self._rest = self._filled = EdgeBatch(*np.empty((4, 0), np.int64))
        self.edges = 0

    def fill(self, src: Longs, dst: Longs) -> int:
        if not self._rest:
            self._rest = self._next_batch()
        batch = self._filled = self._rest[: len(src)]
        self._rest = self._rest[len(src) :]
        src[: len(batch)], dst[: len(batch)] = batch.src, batch.dst
        self.position += len(batch)
        return len(batch)

    def envelope(self, count: int) -> dict[str, Longs] | None:
        return {"id": self._filled.id, **self._filled.extra} if self._node_types else None

    def presets(self) -> Mapping[str, NDArray[Any]]:
        """In an untyped graph, the carried values of the edges that `fill` just wrote."""
        return self._filled.extra

    def _next_batch(self) -> EdgeBatch:
        """`nodes` and `edges` count up to its end, and so are right once the source has given every event."""
        if (batch := next(self._batches, None)) is None:
            self.finished = True
            return self._rest
        if not batch:
            return batch
        if self._node_types:
            adds = batch.extra["op"] == OP_ADD
            nodes = int(np.count_nonzero(adds & (batch.extra["type"] < self._node_types)))
            self.nodes, self.edges = self.nodes + nodes, self.edges + int(np.count_nonzero(adds)) - nodes
            return batch
        self.edges += len(batch)
        highest = max(int(batch.src.max()), int(batch.dst.max()))
        counted = self.planter.ran_to_end or not self._model.grows
        self.nodes = self._feed.source.nodes if counted else max(self.nodes, highest + 1)
        return batch
