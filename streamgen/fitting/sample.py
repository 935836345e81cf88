"""A stream as `fit` holds it, be it the input or a twin."""

import logging
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from streamgen.analysis import temporal
from streamgen.analysis.delivery import sort_out
from streamgen.analysis.graph import Graph, Nodes, count_ends
from streamgen.analysis.measure import check_size
from streamgen.core.errors import UsageError
from streamgen.core.events import Longs
from streamgen.fitting.figures import Values, graph_figures, time_figures
from streamgen.inputs.table import EdgeTable

log = logging.getLogger(__name__)

MIN_EDGES = 100
_BYTES_AN_EVENT = 300


@dataclass(frozen=True, eq=False)
class Sample:
    """Edges without loops, in order of time."""

    graph: Graph
    times: Longs | None
    bipartite: bool

    @classmethod
    def of(cls, name: str, table: EdgeTable) -> Self:
        check_size(name, len(table), "fit", _BYTES_AN_EVENT)
        order = sort_out(table).order
        rows = np.arange(len(table)) if order is None else order
        loops = table.src[rows] == table.dst[rows]
        if loops.any():
            log.info("%s: edges from a node to itself are left out: %s", name, f"{loops.sum():,}")
            rows = rows[~loops]
        if len(rows) < MIN_EDGES:
            raise UsageError(
                f"{name} has {len(rows)} edges between two nodes, and fit needs at least {MIN_EDGES}; "
                "give it more, or set a model's options by hand: streamgen stream contacts --help"
            )
        graph, times = Graph.of(table.src, table.dst, rows), None if table.ts is None else table.ts[rows]
        if times is None or times[0] == times[-1]:
            log.warning(
                "%s has no times that differ, so its rows' order stands for time and no rate is fitted", name
            )
            times = None
        sent, received = (count_ends(ends, graph.nodes) > 0 for ends in graph.edges.T)
        return cls(graph, times, not (sent & received).any())

    def __len__(self) -> int:
        return len(self.graph.edges)

    @cached_property
    def graph_figures(self) -> Values:
        return graph_figures(self.graph, self.bipartite)

    @cached_property
    def senders_previous(self) -> Nodes:
        return temporal.previous_edges(self.graph, temporal.SENDER)

    def time_figures(self, times: Longs) -> Values:
        return time_figures(times, self.senders_previous, self.graph.pair_history.previous)

    @property
    def figures(self) -> Values:
        return self.graph_figures | ({} if self.times is None else self.time_figures(self.times))

    def first(self, count: int) -> "Sample":
        if count >= len(self):
            return self
        edges, times = self.graph.edges[:count], None if self.times is None else self.times[:count]
        return Sample(Graph(edges, int(edges.max()) + 1), times, self.bipartite)
