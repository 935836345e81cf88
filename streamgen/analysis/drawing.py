"""The look that every chart shares."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from streamgen.analysis.degrees import Distribution

# report.css has a variable of each name, so that the charts follow the page into dark mode.
COLOURS = {
    "ink": "#1c2433",
    "muted": "#5d6879",
    "rule": "#e3e7ee",
    "blue": "#2563c9",
    "orange": "#d9620f",
    "green": "#16866b",
    "purple": "#8b4fc7",
}
SERIES = [COLOURS[name] for name in ("blue", "orange", "green", "purple")]
GUIDE: dict[str, Any] = {"color": COLOURS["ink"], "linestyle": (0, (4, 3)), "linewidth": 1.1}

_POINTS = 150
_STYLE: Any = {
    "font.size": 9.5,
    "text.color": COLOURS["ink"],
    "axes.edgecolor": COLOURS["rule"],
    "axes.labelcolor": COLOURS["muted"],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titlesize": 10.5,
    "axes.titleweight": "bold",
    "grid.color": COLOURS["rule"],
    "grid.linewidth": 0.7,
    "xtick.color": COLOURS["muted"],
    "ytick.color": COLOURS["muted"],
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "lines.linewidth": 1.7,
    "lines.markersize": 4,
    "lines.markeredgewidth": 0,
    "svg.fonttype": "none",
    "svg.hashsalt": "streamgen",  # the same input gives the same bytes
}


@contextmanager
def house_style() -> Iterator[None]:
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)
        yield


def label_axes(axes: Axes, x: str, y: str, log: str = "") -> None:
    """`log` names the logarithmic axes: x, y or xy."""
    axes.set(xlabel=x, ylabel=y, **{f"{name}scale": "log" for name in log})


def plain_ticks(axes: Axes) -> None:
    """Call when the limits are final."""
    for axis in (axes.xaxis, axes.yaxis):
        if axis.get_scale() == "log":
            low, high = axis.get_view_interval()
            steps = (1,) if high > 300 * low else (1, 2, 5)
            axis.set_major_locator(LogLocator(subs=steps, numticks=9) if high > 6 * low else MaxNLocator(5))
            axis.set_minor_locator(NullLocator())
        axis.set_major_formatter(FuncFormatter(lambda value, _: short_number(value)))


def short_number(value: float) -> str:
    if 0 < value < 0.00099:
        digits, power = f"{value:.2e}".split("e-")
        return f"{float(digits):g}×".removeprefix("1×") + "10⁻" + str(int(power)).translate(_SUPERSCRIPTS)
    for size, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if value >= size:
            return f"{value / size:.5g}{suffix}"
    return f"{value:.5g}"


_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def draw_tail(axes: Axes, degrees: Distribution, colour: str, label: str = "") -> None:
    """The share of nodes with each degree or more, less the points that would hide behind others."""
    shares = degrees.at_least / degrees.nodes
    along = np.log(degrees.values) - np.log(shares)
    shown = np.unique(np.searchsorted(along, np.linspace(along[0], along[-1], _POINTS)))
    axes.plot(degrees.values[shown], shares[shown], "o", color=colour, markersize=3.6, label=label)
