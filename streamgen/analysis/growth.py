"""How a graph changed as it grew."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from streamgen.analysis.distances import Diameter, earlier_diameters
from streamgen.analysis.graph import Graph
from streamgen.core.events import Doubles, Longs
from streamgen.kernels.analysis import attachment as tallies

_SLOTS = 100
_SNAPSHOT_PERCENTS = (2, 5, 10, 20, 35, 50, 75)
# A rate from fewer edges than this is mostly noise.
_FEWEST_GAINS = 10
_AGE_CURVES = 4
_MOST_BINS = 240
_EVENTS_A_BIN = 50
_BIN_MILLISECONDS = (
    *(1, 2, 5, 10, 20, 50, 100, 200, 500),
    *(unit * count for unit in (1000, 60_000) for count in (1, 2, 5, 10, 30)),
    *(3_600_000 * hours for hours in (1, 2, 6, 12, 24, 48, 7 * 24, 14 * 24, 28 * 24)),
)


class Curve(NamedTuple):
    x: NDArray[Any]
    y: NDArray[Any]

    def power(self) -> tuple[float, float] | None:
        """The least-squares exponent and factor of y = factor · x^exponent, if x varies enough to tell."""
        if len(self.x) < 3 or self.x.max() < 1.1 * self.x.min():
            return None
        slope, intercept = np.polyfit(np.log(self.x), np.log(self.y), 1)
        return float(slope), float(np.exp(intercept))


def densification(graph: Graph) -> Curve:
    """Edges against nodes, at even steps of log(edges) from the first hundredth of the edges on."""
    total = len(graph.edges)
    edges = np.unique(np.geomspace(max(total / 100, 1), total, 40).round()) if total else np.empty(0)
    return Curve(np.searchsorted(graph.births, edges.astype(np.int32)), edges)


def degree_by_birth(graph: Graph) -> Curve:
    """The mean degree of each hundredth of the nodes, against its middle as a percentage."""
    slots = min(_SLOTS, graph.nodes)
    bounds = np.arange(slots + 1) * graph.nodes // max(slots, 1)
    means = np.add.reduceat(graph.degrees(), bounds[:-1], dtype=np.int32) / np.diff(bounds)
    return Curve(50 * (bounds[:-1] + bounds[1:]) / max(graph.nodes, 1), means)


def diameter_over_time(graph: Graph, final: Diameter) -> dict[float, Diameter]:
    """By the percentage of the edges so far."""
    total = len(graph.edges)
    counts = sorted({total * percent // 100 for percent in _SNAPSHOT_PERCENTS} - {0})
    diameters = zip((*counts, total), (*earlier_diameters(graph, counts), final), strict=True)
    return {100 * count / total: each for count, each in diameters if each.value is not None}


@dataclass(frozen=True, eq=False)
class Attachment:
    """The chance that the next edge joins a given node, over the last quarter of the edges.

    Degrees and ages are pooled by powers of two, as in section 5.2 of the TPA paper. A node moves between
    pools edge by edge, where the paper fixes them for a short window, so young nodes are measured too.
    """

    by_degree: Curve
    by_age: dict[int, Curve]  # for the degrees from this one to just under twice it

    @classmethod
    def of(cls, graph: Graph) -> Self:
        tally, nodes = np.zeros((4, 32, 32)), np.zeros((graph.nodes, 3), np.int32)
        tallies.tally_attachment(graph.edges.ravel(), len(graph.edges) * 3 // 4, nodes, tally)
        by_age = {1 << row: _rates(tally[:, row], tallies.WAITED_TIMES_AGE) for row in range(32)}
        lowest = [degree for degree, curve in by_age.items() if len(curve.x) > 1][:_AGE_CURVES]
        by_degree = _rates(tally.sum(axis=2), tallies.WAITED_TIMES_DEGREE)
        return cls(by_degree, {degree: by_age[degree] for degree in lowest})


def _rates(tally: Doubles, against: int) -> Curve:
    pools = tally[:, tally[tallies.GAINED] >= _FEWEST_GAINS]
    return Curve(pools[against] / pools[tallies.WAITED], pools[tallies.GAINED] / pools[tallies.WAITED])


def event_rate(ts: Longs) -> Curve:
    """Events a second, against the start of each bin in milliseconds from the first event.

    A last bin that the events do not fill is left out: it would look like a fall in the rate.
    """
    offsets = ts - ts.min()
    span = int(offsets.max()) + 1
    least = span / min(_MOST_BINS, max(len(ts) // _EVENTS_A_BIN, 4))
    width = next((each for each in _BIN_MILLISECONDS if each >= least), int(least) + 1)
    offsets //= width
    counts = np.bincount(offsets)[: span // width]
    return Curve(np.arange(len(counts)) * width, counts * 1000 / width)
