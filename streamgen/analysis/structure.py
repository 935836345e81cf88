"""Components, triangles and clustering of the simple, undirected graph. All are exact."""

from typing import NamedTuple

import numpy as np

from streamgen.analysis.graph import Graph, Lists, Nodes, count_ends
from streamgen.kernels.analysis.build import join_components
from streamgen.kernels.analysis.walks import count_triangles

_STEPS_A_CALL = 10**8


class Clustering(NamedTuple):
    triangles: int
    average: float
    transitivity: float
    closures: int  # pairs whose nodes had a neighbour in common when they met


def component_sizes(graph: Graph) -> Nodes:
    parent = np.full(graph.nodes, -1, np.int32)
    join_components(graph.pairs.ravel(), parent)
    return -parent[parent < 0]


def clustering(graph: Graph) -> Clustering:
    """A node with fewer than two neighbours has a clustering of 0, as in NetworkX."""
    degrees = count_ends(graph.pairs, graph.nodes)
    # Each pair is listed at its end of lower degree, which keeps every list short, a hub's too.
    by_degree = np.argsort(degrees, kind="stable")
    degrees = degrees[by_degree]
    rank = np.empty(graph.nodes, np.int32)
    rank[by_degree] = np.arange(graph.nodes, dtype=np.int32)
    del by_degree
    ranked = rank[graph.pairs]
    ranked[:, 0], ranked[:, 1] = np.minimum(*ranked.T), np.maximum(*ranked.T)
    lists = Lists.of(ranked, graph.nodes, both_ways=False)
    ranked[:, 1] = np.arange(1, len(ranked) + 1, dtype=np.int32)
    pairs = Lists.of(ranked, graph.nodes, both_ways=False).neighbours
    del rank, ranked

    marked, triangles, node = np.zeros(graph.nodes, np.int32), np.zeros(graph.nodes, np.int64), 0
    closes = np.zeros(len(pairs) + 1, np.bool_)
    while node < graph.nodes:
        node = count_triangles(*lists, pairs, node, _STEPS_A_CALL, marked, triangles, closes)
    first = np.searchsorted(degrees, np.int32(2))
    wedges = degrees[first:] * (degrees[first:] - 1.0) / 2
    return Clustering(
        int(triangles.sum()) // 3,
        float((triangles[first:] / wedges).sum()) / max(graph.nodes, 1),
        float(triangles.sum() / max(wedges.sum(), 1)),
        int(np.count_nonzero(closes)),
    )
