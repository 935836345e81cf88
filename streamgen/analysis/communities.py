"""Communities of the simple, undirected graph, by a short run of the Louvain method."""

from typing import NamedTuple

import numpy as np

from streamgen.analysis.graph import Graph
from streamgen.kernels.analysis.communities import move_groups

_LEVELS, _SWEEPS = 3, 3


class Communities(NamedTuple):
    modularity: float
    # How many of equal size would give two ends the same chance of sharing one.
    effective_count: float


def find_communities(graph: Graph) -> Communities:
    """The graph must have a pair."""
    lists, labels = graph.lists, np.arange(graph.nodes, dtype=np.int32)
    volumes = np.append(lists.stops - lists.starts, 0.0)
    links, touched = np.zeros(graph.nodes + 1, np.int32), np.empty(graph.nodes + 2, np.int32)
    for _ in range(_LEVELS):
        members = np.argsort(labels, kind="stable")
        bounds = np.flatnonzero(np.diff(labels[members], prepend=-1, append=-1))
        for _ in range(_SWEEPS):
            if not move_groups(*lists, members, bounds, labels, volumes, links, touched):
                break
    by_chance = float(((volumes / volumes.sum()) ** 2).sum())
    within = float(np.mean(labels[graph.pairs[:, 0]] == labels[graph.pairs[:, 1]]))
    return Communities(within - by_chance, 1 / by_chance)
