"""A backfill's events: a pure function of its model, seed, size and time range."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from streamgen.backfill.planted import Planted, PlantedSource
from streamgen.core.errors import RunError
from streamgen.core.events import EDGE_FIELDS, EdgeBatch, Field, Longs, rows_within
from streamgen.core.memory import MemoryBudget
from streamgen.core.typed import envelope_fields, typed_batch
from streamgen.effects.properties import (
    library_versions,
    property_fields,
    with_properties,
    with_typed_properties,
)
from streamgen.models.base import Model, Setup, Source
from streamgen.models.copy.model import Copy

# Small enough for a batch and its bytes to stay in a core's own cache.
_BATCH_BYTES = 1 << 20


@dataclass(frozen=True)
class History:
    model: Model  # with every option decided; see Model.settle
    seed: int
    edges: int
    # Epoch milliseconds of the first edge and of the last.
    start: int
    end: int
    properties: tuple[str, ...] = ()
    # In a typed graph, the events besides the adds of edges.
    other_events: int = 0
    planted: Planted | None = None  # whose edges are among `edges`

    @property
    def events(self) -> int:
        return self.edges + self.other_events

    @property
    def unplanted(self) -> "History":
        """The model's own events among these. Their times are not the same."""
        planted = sum(self.planted.counts.values()) if self.planted else 0
        return replace(self, edges=self.edges - planted, planted=None)

    def digest(self) -> str:
        stored = [self.model.changed(), self.seed, self.events, self.start, self.end]
        stored += [self.planted.planting.changed()] if self.planted else []
        return hashlib.sha256(json.dumps([self.model.name, *stored], sort_keys=True).encode()).hexdigest()

    @property
    def fields(self) -> tuple[Field, ...]:
        if types := self.model.record_types():
            return envelope_fields(types)
        return EDGE_FIELDS + property_fields(self.properties)

    @property
    def libraries(self) -> dict[str, str]:
        """The versions, as installed now, of the packages that the properties' values depend on."""
        return library_versions(self.properties, self.model.record_types())

    def provenance(self) -> dict[str, Any]:
        return {"model": self.model.to_json(), "seed": self.seed}

    def source(self, memory: MemoryBudget | None = None) -> Source:
        """Copy is told its size, so that `simple` takes its memory once."""
        if self.planted:
            span = self.end - self.start
            return PlantedSource(
                self.planted,
                self.model,
                self.seed,
                self.properties,
                self._offsets,
                span,
                memory or MemoryBudget(),
            )
        nodes = self.model.nodes_of(self.edges) if isinstance(self.model, Copy) else None
        return self.model.start(Setup(self.seed, nodes, memory=memory or MemoryBudget()))

    def batches(self, memory: MemoryBudget | None = None) -> Iterator[EdgeBatch]:
        """Every event, in order, made again from the seed."""
        return self.between(self.source(memory), 0, self.events)

    def between(self, source: Source, first: int, end: int) -> Iterator[EdgeBatch]:
        """The events from position `first` to `end` − 1, in fresh arrays."""
        types = self.model.record_types()
        size = min(rows_within(_BATCH_BYTES * max(len(types), 1), each.fields) for each in types or [self])
        for position, src, dst in pairs_between(source, first, end, size):
            times = self._times(position, len(src))
            if envelope := source.envelope(len(src)):
                batch = EdgeBatch(src, dst, times, envelope.pop("id"), extra=envelope)
                yield typed_batch(batch, types, partial(with_typed_properties, self.seed))
            else:
                presets = source.presets() if isinstance(source, PlantedSource) else {}
                batch = EdgeBatch(src, dst, times, np.arange(position, position + len(src)), extra=presets)
                yield with_properties(batch, self.properties, self.seed)

    def _offsets(self, first: int, count: int) -> Longs:
        return self._times(first, count) - self.start

    def _times(self, first: int, count: int) -> Longs:
        from streamgen.kernels.timing.spread import spread_times

        span, gaps = self.end - self.start, max((self.planted.places if self.planted else self.events) - 1, 1)
        offset, remainder = divmod(first * span, gaps)
        times = np.empty(count, np.int64)
        spread_times(self.start + offset, remainder, span, gaps, times)
        return times


def pairs_between(
    source: Source, first: int, end: int, size: int = 1 << 16
) -> Iterator[tuple[int, Longs, Longs]]:
    """Runs of edges that are not empty, each as its first id, `src` and `dst`."""
    source.skip_to(first, lambda _: None)
    while (position := source.position) < end:
        if source.finished:
            raise RunError(f"the model has only {position:,} edges, and {end:,} were expected")
        src, dst = np.empty((2, min(size, end - position)), np.int64)
        if count := source.fill(src, dst):
            yield position, src[:count], dst[:count]
