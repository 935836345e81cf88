"""The effective diameter: the distance within which 90% of connected pairs lie, ignoring direction."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from streamgen.analysis.graph import Graph, Lists, count_ends
from streamgen.core.events import Longs
from streamgen.kernels.analysis.walks import count_distances

SHARE = 0.9

_AT_ONCE = 64
_FEWEST_SOURCES = 8
_SHALLOW = 12
# How many nodes and list entries the searches of one figure should visit in all.
_VISITS = 4 * 10**8


class Diameter(NamedTuple):
    value: float | None  # None where no two nodes are connected
    sources: int
    nodes: int

    @property
    def sampled(self) -> bool:
        return self.sources < self.nodes


def effective_diameter(graph: Graph) -> Diameter:
    return _measured(graph.lists, _VISITS)


def mean_distance(graph: Graph, sources: int) -> float:
    """Between connected nodes, from a sample of the sources. The graph must have a pair."""
    counts = _distance_counts(graph.lists, _spread(min(sources, graph.nodes), graph.nodes))[1:]
    return float(np.average(np.arange(1, len(counts) + 1), weights=counts))


def earlier_diameters(graph: Graph, edge_counts: Iterable[int]) -> Iterator[Diameter]:
    """The effective diameter as it stood after each number of edges, from a smaller sample."""
    starts, _, neighbours = graph.lists
    for count in edge_counts:
        nodes = int(graph.edges[:count].max()) + 1
        sizes = count_ends(graph.pairs[: np.count_nonzero(graph.is_new_pair[:count])], nodes)
        yield _measured(Lists(starts[:nodes], starts[:nodes] + sizes, neighbours), _VISITS // 8)


def _measured(lists: Lists, visits: int) -> Diameter:
    sizes = lists.stops - lists.starts
    nodes, entries = len(sizes), int(sizes.sum())
    if not entries:
        return Diameter(None, nodes, nodes)
    # Searches that run at once cost up to a pass over the graph for each level, or for each source.
    depth = len(_distance_counts(lists, np.array([sizes.argmax()])))
    passes = visits / (nodes + entries)
    fewest = _AT_ONCE if depth <= _SHALLOW else _FEWEST_SOURCES
    wanted = max(_AT_ONCE * int(passes / depth), int(passes), fewest)
    sources = _spread(min(wanted, nodes), nodes)
    within = np.cumsum(_distance_counts(lists, sources)) - len(sources)
    if not within[-1]:
        return Diameter(None, len(sources), nodes)
    return Diameter(float(np.interp(SHARE * within[-1], within, np.arange(len(within)))), len(sources), nodes)


def _spread(count: int, nodes: int) -> Longs:
    """One node from each of `count` equal runs in order of birth; the same ones every time."""
    bounds = np.arange(count + 1) * nodes // count
    return np.random.default_rng(0).integers(bounds[:-1], bounds[1:])


def _distance_counts(lists: Lists, sources: Longs) -> Longs:
    nodes = len(lists.starts)
    reached, waves = np.empty(2 * nodes, np.uint64), np.empty(nodes, np.uint64)
    queue, counts, depth = np.empty(2 * nodes + 1, np.int32), np.zeros(nodes, np.int64), 0
    for first in range(0, len(sources), _AT_ONCE):
        reached.fill(0)
        batch = sources[first : first + _AT_ONCE]
        depth = max(depth, count_distances(*lists, batch, reached, queue, waves, counts))
    return counts[: depth + 1]
