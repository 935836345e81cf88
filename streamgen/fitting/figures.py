"""The figures by which a twin is compared with its input. Each is a number above zero, compared by ratio."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from streamgen.analysis import temporal
from streamgen.analysis.communities import find_communities
from streamgen.analysis.distances import mean_distance
from streamgen.analysis.graph import Graph, Nodes, count_ends
from streamgen.analysis.structure import clustering
from streamgen.analysis.temporal import RECEIVER, SENDER
from streamgen.core.events import Doubles, Longs
from streamgen.fitting.result import Compared
from streamgen.kernels.analysis import history

Values = dict[str, float]


class Figure(NamedTuple):
    heading: str
    meaning: str
    # How much a miss counts in the search. It is high where a small ratio is a large difference.
    weight: float = 1.0
    # Added to both sides of the ratio, so that two values near zero agree.
    floor: float = 0.01


_SIZE, _HUBS, _SHAPE, _MEMORY, _PACE, _TIME = "Size", "Hubs", "Structure", "Memory", "Gaps in edges", "Time"
FIGURES = {
    "nodes": Figure(_SIZE, "", 2),
    "senders": Figure(_SIZE, "nodes that send"),
    "receivers": Figure(_SIZE, "nodes that receive"),
    "directed pairs": Figure(_SIZE, "", 3),
    "most neighbours": Figure(_HUBS, "of any node", 1.5),
    "typical neighbours": Figure(_HUBS, "the geometric mean", 2.5),
    "top 1% share": Figure(_HUBS, "of all ends, held by the busiest nodes", 2),
    "top 10% share": Figure(_HUBS, "of all ends, held by the busiest nodes", 2),
    "busy senders": Figure(_HUBS, "how many equal senders would be as varied"),
    "busy receivers": Figure(_HUBS, "how many equal receivers would be as varied"),
    "busy pairs": Figure(_HUBS, "how many equal pairs would be as varied"),
    "single pairs": Figure(_HUBS, "share of pairs that have only one edge", 1, 0.03),
    "triangles": Figure(_SHAPE, "", 1.5, 10),
    "clustering": Figure(_SHAPE, "the mean over nodes", 1.5, 0.002),
    "transitivity": Figure(_SHAPE, "share of two-step paths that are closed", 0.7, 0.002),
    "mean distance": Figure(_SHAPE, "hops, sampled", 3),
    "assortativity": Figure(_SHAPE, "above 1 if hubs join hubs, below if they join small nodes", 1),
    "modularity": Figure(_SHAPE, "of the communities that a short search finds", 1, 0.05),
    "communities": Figure(_SHAPE, "how many of equal size they amount to", 0.3),
    "repeats": Figure(_MEMORY, "share of edges", 4, 0.05),
    "replies": Figure(_MEMORY, "share of edges", 2),
    "prompt replies": Figure(_MEMORY, "share of edges that are a first reply to the edge before", 0.7, 0.005),
    "reciprocity": Figure(_MEMORY, "share of directed pairs with a reverse", 3),
    "closures": Figure(_MEMORY, "share of edges that first join two nodes with a common neighbour"),
    "introductions": Figure(
        _MEMORY, "share of edges that first join a node to a recent contact's recent contact", 0.7, 0.003
    ),
    "same receiver": Figure(_MEMORY, "share of edges that go where the sender last wrote", 1, 0.03),
    "streaks": Figure(_MEMORY, "share of edges from the last sender to another receiver", 1, 0.03),
    "turns": Figure(_MEMORY, "share of edges whose sender has received since it last sent", 1, 0.03),
    "sender's gap": Figure(_PACE, "between a sender's edges; a geometric mean", 2),
    "receiver's gap": Figure(_PACE, "between a receiver's edges"),
    "pair's gap": Figure(_PACE, "between a pair's edges", 2.5),
    "reply's gap": Figure(_PACE, "from a pair's last edge to its first reply", 0.5),
    "stranger's gap": Figure(_PACE, "from a receiver's last edge to one from a new contact", 0.7),
    "quick senders": Figure(_PACE, "share of edges whose sender last sent 2 to 10 edges before", 1.5, 0.03),
    "quick replies": Figure(_PACE, "share of edges that are a first reply after 2 to 10 edges", 0.7, 0.005),
    "quick strangers": Figure(
        _PACE, "share of new pairs whose receiver had one of the last 10 edges", 1, 0.03
    ),
    "recent senders": Figure(_PACE, "share of edges whose sender also sent one of the last 100", 2, 0.03),
    "senders' age": Figure(_PACE, "the mean share of nodes that are younger than the sender"),
    "receivers' age": Figure(_PACE, "the mean share of nodes that are younger than the receiver"),
    "lifetime": Figure(_PACE, "from a node's first edge to its last, as a share of the stream", 0.7),
    "edges' seconds": Figure(_TIME, "between one edge and the next; a geometric mean", 1),
    "sender's seconds": Figure(_TIME, "between a sender's edges", 2),
    "pair's seconds": Figure(_TIME, "between a pair's edges"),
    "gaps' spread": Figure(_TIME, "the deviation of the logarithm of the gaps", 2, 0.1),
    "gaps' memory": Figure(_TIME, "1 plus the correlation of each gap with the next", 2),
    "ties": Figure(_TIME, "share of edges at the same time as the last", 1, 0.05),
}
_SOURCES = 64
_QUICK, _RECENT = 10, 100


def log_ratios(real: Mapping[str, float], twin: Mapping[str, float]) -> Values:
    return {
        name: math.log((twin[name] + FIGURES[name].floor) / (value + FIGURES[name].floor))
        for name, value in real.items()
    }


def misses(real: Mapping[str, float], twin: Mapping[str, float]) -> Doubles:
    """What a search brings towards zero."""
    return np.array([FIGURES[name].weight * ratio for name, ratio in log_ratios(real, twin).items()])


def compared(real: Mapping[str, float], twin: Mapping[str, float]) -> dict[str, Compared]:
    return {
        name: Compared(real[name], twin[name], math.exp(log)) for name, log in log_ratios(real, twin).items()
    }


def graph_figures(graph: Graph, bipartite: bool) -> Values:
    """Of a graph with an edge and no loops."""
    values = _degrees(graph) | _structure(graph) | _memory(graph, bipartite) | _ages(graph)
    return {name: float(values[name]) for name in FIGURES if name in values}


def time_figures(times: Longs, senders_previous: Nodes, pairs_previous: Nodes) -> Values:
    between = np.diff(times)
    logs = np.log1p(
        between / (times[-1] - times[0] + 1) * (100 * len(times))
    )  # the unit is 1% of the mean gap
    logs -= logs.mean()
    return {
        "edges' seconds": temporal.typical_seconds(between) or 0,
        "sender's seconds": temporal.typical_seconds(temporal.gaps(senders_previous, times)) or 0,
        "pair's seconds": temporal.typical_seconds(temporal.gaps(pairs_previous, times)) or 0,
        "gaps' spread": float(logs.std()),
        "gaps' memory": 1 + float((logs[1:] * logs[:-1]).mean() / (logs.var() + 0.01)),
        "ties": float(np.mean(between == 0)),
    }


def _degrees(graph: Graph) -> Values:
    sent, received = (count_ends(ends, graph.nodes) for ends in graph.edges.T)
    busiest = np.cumsum(np.sort(sent + received)[::-1]) / graph.edges.size
    neighbours = graph.lists.stops - graph.lists.starts
    codes = np.minimum(*graph.edges.T).astype(np.int64) * graph.nodes + np.maximum(*graph.edges.T)
    pair_counts, logs = np.unique(codes, return_counts=True)[1], np.log(neighbours)
    one, other = logs[graph.pairs[:, 0]], logs[graph.pairs[:, 1]]
    mean = (one.mean() + other.mean()) / 2
    variance = ((one * one).mean() + (other * other).mean()) / 2 - mean**2
    return {
        "nodes": graph.nodes,
        "senders": int(np.count_nonzero(sent)),
        "receivers": int(np.count_nonzero(received)),
        "most neighbours": neighbours.max(),
        "typical neighbours": math.exp(logs.mean()),
        "top 1% share": busiest[graph.nodes // 100],
        "top 10% share": busiest[graph.nodes // 10],
        "busy senders": _perplexity(sent),
        "busy receivers": _perplexity(received),
        "busy pairs": _perplexity(pair_counts),
        "single pairs": float(np.mean(pair_counts == 1)),
        "assortativity": math.exp(((one * other).mean() - mean**2) / (variance + 1e-9)),
    }


def _perplexity(counts: Nodes | Longs) -> float:
    shares = counts[counts > 0] / counts.sum()
    return math.exp(-(shares * np.log(shares)).sum())


def _structure(graph: Graph) -> Values:
    triangles, communities = clustering(graph), find_communities(graph)
    return {
        "triangles": triangles.triangles,
        "clustering": triangles.average,
        "transitivity": triangles.transitivity,
        "closures": triangles.closures / len(graph.edges),
        "mean distance": mean_distance(graph, _SOURCES),
        "modularity": max(communities.modularity, 0),
        "communities": communities.effective_count,
    }


def _memory(graph: Graph, bipartite: bool) -> Values:
    edges, (kinds, pairs_previous) = len(graph.edges), graph.pair_history
    sent, shares = temporal.previous_edges(graph, SENDER), temporal.shares(graph)
    senders, receivers = graph.edges.T
    latest = np.full((graph.nodes + 1, history.LATEST), -1, np.int32)
    sender_lags, replies = temporal.lags(sent), np.flatnonzero(kinds == history.REPLY)
    reply_lags, received = replies - pairs_previous[replies], temporal.previous_edges(graph, RECEIVER)
    stranger_lags = temporal.lags(np.where(graph.is_new_pair, received, -1))
    return {
        "prompt replies": int(np.count_nonzero(reply_lags == 1)) / edges,
        "directed pairs": round(edges * (1 - shares["repeat_share"])),
        "repeats": shares["repeat_share"],
        "replies": shares["reply_share"],
        "reciprocity": shares["reciprocity"],
        "introductions": history.count_introductions(graph.edges.ravel(), kinds, 2 + bipartite, latest)
        / edges,
        "same receiver": np.mean((receivers[sent] == receivers) & (sent >= 0)),
        "streaks": np.mean((senders[1:] == senders[:-1]) & (receivers[1:] != receivers[:-1])),
        "turns": np.mean(temporal.previous_edges(graph, SENDER, RECEIVER) > sent),
        "sender's gap": temporal.typical_lag(sender_lags) or 1,
        "receiver's gap": temporal.typical_lag(temporal.lags(received)) or 1,
        "pair's gap": temporal.typical_lag(temporal.lags(pairs_previous)) or 1,
        "reply's gap": temporal.typical_lag(reply_lags) or 1,
        "stranger's gap": temporal.typical_lag(stranger_lags) or 1,
        "quick senders": int(np.count_nonzero((sender_lags > 1) & (sender_lags <= _QUICK))) / edges,
        "quick replies": int(np.count_nonzero((reply_lags > 1) & (reply_lags <= _QUICK))) / edges,
        "quick strangers": int(np.count_nonzero(stranger_lags <= _QUICK)) / len(graph.pairs),
        "recent senders": int(np.count_nonzero(sender_lags <= _RECENT)) / edges,
    }


def _ages(graph: Graph) -> Values:
    edges = len(graph.edges)
    nodes_so_far = np.repeat(np.arange(1.0, graph.nodes + 1), np.diff(graph.births, append=edges))
    last = np.zeros(graph.nodes, np.int32)
    np.maximum.at(last, graph.edges.ravel(), np.arange(2 * edges, dtype=np.int32) >> 1)
    return {
        "senders' age": 1 - np.mean(graph.edges[:, 0] / nodes_so_far),
        "receivers' age": 1 - np.mean(graph.edges[:, 1] / nodes_so_far),
        "lifetime": np.mean(last - graph.births) / edges,
    }
