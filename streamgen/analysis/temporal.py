"""The figures that depend on the order of the edges: repeats, replies, bursts and gaps. Loops are left out."""

import numpy as np

from streamgen.analysis.graph import Graph, Nodes
from streamgen.analysis.growth import Curve
from streamgen.core.events import Longs
from streamgen.kernels.analysis.history import FIRST, LOOP, REPLY, trace_ends

SENDER, RECEIVER = range(2)


def temporal_figures(graph: Graph, times: Longs | None) -> dict[str, float | None]:
    """`times` are the edges' own, in milliseconds."""
    if not (kept := graph.pair_history.kinds != LOOP).all():
        graph, times = Graph(graph.edges[kept], graph.nodes), None if times is None else times[kept]
    if not len(graph.edges):
        return {}
    figures: dict[str, float | None] = {**shares(graph)}
    for name, previous in (("sender", previous_edges(graph, SENDER)), ("pair", graph.pair_history.previous)):
        figures[f"{name}_gap"] = typical_lag(lags(previous))
        figures[f"{name}_gap_seconds"] = None if times is None else typical_seconds(gaps(previous, times))
    return figures | {"burstiness": None if times is None else burstiness(times)}


def shares(graph: Graph) -> dict[str, float]:
    """Of a graph without loops."""
    kinds = graph.pair_history.kinds
    firsts, replies = (int(np.count_nonzero(kinds == kind)) for kind in (FIRST, REPLY))
    return {
        "repeat_share": (len(kinds) - firsts - replies) / len(kinds),
        "reply_share": replies / len(kinds),
        "reciprocity": 2 * replies / (firsts + replies),
    }


def previous_edges(graph: Graph, side: int, earlier_side: int | None = None) -> Nodes:
    """For the node on one side of each edge, the last edge that had it on the same side or another, or −1."""
    latest, previous = np.full(graph.nodes, -1, np.int32), np.empty(len(graph.edges), np.int32)
    trace_ends(graph.edges.ravel(), side, side if earlier_side is None else earlier_side, latest, previous)
    return previous


def lags(previous: Nodes) -> Nodes:
    """In edges, for each edge that has a previous one."""
    return (np.arange(len(previous), dtype=np.int32) - previous).compress(previous >= 0)


def gaps(previous: Nodes, times: Longs) -> Longs:
    return (times - times[previous]).compress(previous >= 0)


def gap_curve(previous: Nodes) -> Curve:
    """The share of the lags that are at most 1, 2, 4 and so on."""
    counts = np.bincount(np.frexp(lags(previous) - 1)[1])
    return Curve(2.0 ** np.arange(len(counts)), counts.cumsum() / max(counts.sum(), 1))


def typical_lag(lags: Nodes) -> float | None:
    """The geometric mean. A plain mean would tell only of the few longest."""
    return float(np.exp(np.log(lags).mean())) if len(lags) else None


def typical_seconds(milliseconds: Longs) -> float | None:
    """The geometric mean, with a second added before and taken off after, since a gap may be zero."""
    return float(np.expm1(np.log1p(milliseconds / 1000).mean())) if len(milliseconds) else None


def burstiness(times: Longs) -> float | None:
    """Goh and Barabási's measure of the gaps: −1 if they are even, 0 if Poisson, and near 1 in bursts."""
    if len(times) < 3 or times[0] == times[-1]:
        return None
    between = np.diff(times)
    mean, deviation = float(between.mean()), float(between.std())
    return (deviation - mean) / (deviation + mean)
