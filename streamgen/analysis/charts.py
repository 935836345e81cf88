"""The report's charts. Each draws on the axes that it is given, or draws nothing if it has no data."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from streamgen.analysis.degrees import Distribution
from streamgen.analysis.drawing import GUIDE, SERIES, draw_tail, label_axes
from streamgen.analysis.growth import Curve
from streamgen.analysis.measure import Charted

_TIME_UNITS = {
    "years": 31_557_600_000,
    "days": 86_400_000,
    "hours": 3_600_000,
    "minutes": 60_000,
    "seconds": 1000,
}
_CHANCE = "chance of gaining the next edge"


class Chart(NamedTuple):
    title: str
    caption: str
    draw: Callable[[Axes, Charted, str], None]
    when_empty: str = "Too few edges to draw this."
    # Whether two inputs are drawn to the same scales.
    comparable: bool = True


def _tail(axes: Axes, degrees: Distribution, name: str, colour: str) -> None:
    if not degrees.largest:
        return
    draw_tail(axes, degrees, colour)
    label_axes(axes, name, "share of nodes with this or more", log="xy")
    if fit := degrees.fit:
        x = np.geomspace(fit.xmin, degrees.largest, 40)
        y = fit.at_least(x) * fit.tail / degrees.nodes
        shown = y > 0.3 / degrees.nodes
        label = f"exponent {fit.exponent:.2f} ± {fit.error:.2f}, from degree {fit.xmin:,}"
        axes.plot(x[shown], y[shown], label=label, **GUIDE)


def _power_law(axes: Axes, curve: Curve, label: str) -> None:
    if law := curve.power():
        exponent, factor = law
        axes.plot(curve.x, factor * curve.x**exponent, label=f"{label} {exponent:.2f}", **GUIDE)


def _densification(axes: Axes, data: Charted, colour: str) -> None:
    axes.plot(*data.densification, "o", color=colour)
    _power_law(axes, data.densification, "exponent")
    label_axes(axes, "nodes", "edges", log="xy")


def _diameter(axes: Axes, data: Charted, colour: str) -> None:
    if not data.diameters:
        return
    samples = [each.sources for each in data.diameters.values() if each.sampled]
    label = f"sampled, from {min(samples):,} nodes or more" if samples else "exact"
    values = np.array([each.value for each in data.diameters.values()])
    axes.plot(list(data.diameters), values, "o-", color=colour, markersize=5, label=label)
    axes.set(xlim=(0, 103), ylim=(0, 1.2 * values.max()))
    label_axes(axes, "% of the edges so far", "hops")


def _degree_by_birth(axes: Axes, data: Charted, colour: str) -> None:
    axes.plot(*data.degree_by_birth, "o-", color=colour, linewidth=1.1, markersize=3)
    label_axes(axes, "nodes in order of birth, %", "mean degree", log="y")


def _attachment_by_degree(axes: Axes, data: Charted, colour: str) -> None:
    axes.plot(*data.attachment.by_degree, "o", color=colour, markersize=5.5)
    _power_law(axes, data.attachment.by_degree, "slope")
    label_axes(axes, "degree", _CHANCE, log="xy")


def _attachment_by_age(axes: Axes, data: Charted, _colour: str) -> None:
    for (degree, curve), colour in zip(data.attachment.by_age.items(), SERIES, strict=False):
        label = "1" if degree == 1 else f"{degree:,}–{2 * degree - 1:,}"
        label = label if axes.lines else f"degree {label}"
        axes.plot(*curve, "o-", color=colour, linewidth=1.2, label=label)
    label_axes(axes, "age, in edges since birth", _CHANCE, log="xy")


def _gaps(axes: Axes, curve: Curve, colour: str) -> None:
    if len(curve.x):
        axes.plot(*curve, "o-", color=colour, linewidth=1.2)
        axes.set(ylim=(0, 1.03))
        label_axes(axes, "gap, in edges", "share of gaps this short", log="x")


def _event_rate(axes: Axes, data: Charted, colour: str) -> None:
    if data.event_rate is None or len(data.event_rate.x) < 2:
        return
    starts, rates = data.event_rate
    bounds = np.append(starts, starts[-1] + starts[1])
    unit, size = next(
        (each for each in _TIME_UNITS.items() if bounds[-1] >= 3 * each[1]), ("milliseconds", 1)
    )
    axes.stairs(rates, bounds / size, fill=True, color=colour, alpha=0.15, linewidth=0)
    axes.plot(bounds / size, np.append(rates, rates[-1]), drawstyle="steps-post", color=colour, linewidth=1.2)
    axes.set(xlim=(0, bounds[-1] / size), ylim=(0, 1.1 * rates.max()))
    label_axes(axes, f"{unit} from the first event", "events a second")


CHARTS = (
    Chart(
        "In-degree",
        "A power law is a straight line here. The dashes are the likeliest one for the tail.",
        lambda axes, data, colour: _tail(axes, data.in_degree, "in-degree", colour),
    ),
    Chart(
        "Out-degree",
        "Edges that leave a node, repeats counted, with the same kind of fit.",
        lambda axes, data, colour: _tail(axes, data.out_degree, "out-degree", colour),
    ),
    Chart(
        "Total degree",
        "In plus out. This is the one to read if the edges have no direction.",
        lambda axes, data, colour: _tail(axes, data.degree, "degree", colour),
    ),
    Chart(
        "Densification",
        "Edges against nodes as the graph grew. With an exponent above 1, the average degree rose.",
        _densification,
    ),
    Chart(
        "Effective diameter over time",
        "The distance within which 90% of the connected pairs lay, ignoring direction.",
        _diameter,
        "No two nodes are connected.",
    ),
    Chart(
        "Degree against birth time",
        "Each point is a hundredth of the nodes. A spike on the right is a latecomer that became a hub.",
        _degree_by_birth,
    ),
    Chart(
        "Attachment rate against degree",
        "For one node, over the last quarter of the edges. Linear preferential attachment has a slope of 1.",
        _attachment_by_degree,
    ),
    Chart(
        "Attachment rate against age",
        "The same, among nodes of like degree. Lines that fall mean that nodes lose their appeal with age.",
        _attachment_by_age,
    ),
    Chart(
        "Gaps of senders",
        "From one edge of a sender to its next. The higher the curve, the better a cache of nodes works.",
        lambda axes, data, colour: _gaps(axes, data.sender_gaps, colour),
        "No node sends twice.",
    ),
    Chart(
        "Gaps of pairs",
        "From one edge between two nodes to their next, in either direction.",
        lambda axes, data, colour: _gaps(axes, data.pair_gaps, colour),
        "No pair comes twice.",
    ),
    Chart(
        "Events a second",
        "By each event's own time, deletes and repeats included.",
        _event_rate,
        "The input has no times, or they are all the same.",
        comparable=False,
    ),
)
