"""A model's edges in chunks, from wherever the stream begins to its stop condition."""

import logging
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from streamgen.core.errors import UsageError
from streamgen.core.events import Longs
from streamgen.models.base import Model, Setup, Source

log = logging.getLogger(__name__)

_WATCH_SECONDS = 2.0
_OUT_OF_REACH = 1e9  # edges still needed at the present pace, which only worsens


class Chunk(NamedTuple):
    first_id: int
    src: Longs
    dst: Longs
    times: Longs | None
    envelope: dict[str, Longs] | None


class Feed:
    def __init__(self, model: Model, setup: Setup) -> None:
        initial = setup.initial
        if initial and setup.nodes is not None and setup.nodes <= initial.nodes:
            raise UsageError(
                f"--nodes {setup.nodes}: the starting graph has {initial.nodes:,} already; ask for more"
            )
        self.source = model.start(setup)
        self._grows = model.grows
        self._node_limit = None if model.record_types() else setup.nodes  # a mix cannot stall
        self._initial_nodes = initial.nodes if initial else 0
        self._ids = initial.ids if initial else None
        # What turns the index of a new node into its id.
        self._id_offset = 0 if self._ids is None else int(self._ids.max()) + 1 - len(self._ids)

    def chunks(self, end: int | None, size: int) -> Iterator[Chunk]:
        """Fresh arrays, up to edge id `end`. A chunk is empty where the model is slow to find an edge."""
        source = self.source
        watch = _GrowthWatch(source, self._node_limit)
        while not source.finished and (end is None or source.position < end):
            first = source.position
            src, dst = np.empty((2, size if end is None else min(size, end - first)), np.int64)
            count = source.fill(src, dst)
            ends = self._named(src[:count]), self._named(dst[:count])
            yield Chunk(first, *ends, source.times(first, count), source.envelope(count))
            if end is None:
                watch.look()

    def nodes_up_to(self, highest_id: int) -> int:
        """The size of the graph when this was the highest node id in the output."""
        if not self._grows:
            return self.source.nodes
        return max(highest_id + 1 - self._id_offset, self._initial_nodes)

    def _named(self, nodes: Longs) -> Longs:
        if self._ids is None:
            return nodes
        return np.where(nodes < len(self._ids), self._ids.take(nodes, mode="clip"), nodes + self._id_offset)


class _GrowthWatch:
    """Says so when new nodes have become so rare that --nodes is out of reach."""

    def __init__(self, source: Source, limit: int | None) -> None:
        self._source, self._limit = source, limit
        self._edges, self._nodes = source.position, source.nodes
        self._interval = _WATCH_SECONDS
        self._next_look = time.monotonic() + self._interval

    def look(self) -> None:
        if self._limit is None or time.monotonic() < self._next_look:
            return
        edges, nodes = self._source.position, self._source.nodes
        # Edges for each new node. The small addend keeps it finite when no node came.
        pace = (edges - self._edges) / (nodes - self._nodes + 0.01)
        if pace > 1e4 and pace * (self._limit - nodes) > _OUT_OF_REACH:
            log.warning(
                f"new nodes have nearly stopped ({nodes - self._nodes:,} in the last "
                f"{edges - self._edges:,} edges, {nodes:,} in all), so --nodes {self._limit} may be out of "
                "reach. Stop by --edges, or favour new nodes (for tpa: more --alpha or --aging, less --degree)"
            )
            self._interval *= 4
        self._edges, self._nodes = edges, nodes
        self._next_look = time.monotonic() + self._interval
