"""The pictures of docs/findings.md. Distributions are the first seed's; a band spans all seeds."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.findings_runs import LARGE_NODES, NODE_PERCENTS, SMALL_NODES, Runs
from streamgen.analysis.drawing import SERIES, draw_tail, house_style, label_axes, plain_ticks

_SHARE = "share of nodes with this or more"


def draw_all(runs: Runs, folder: Path) -> None:
    with _picture(folder / "overview.png", "Degrees", "Effective diameter", "Degree by birth time") as panels:
        _temporal(runs, *panels)
    with _picture(folder / "krapivsky.png", "Degrees at power 1", "The turn to a star") as panels:
        _krapivsky(runs, *panels)
    with _picture(folder / "copy.png", "The copy model") as (tails,):
        for (p, degrees), colour in zip(runs.copy.items(), SERIES, strict=False):
            draw_tail(tails, degrees[0], colour, f"p = {p}")
        label_axes(tails, "degree", _SHARE, log="xy")


def _temporal(runs: Runs, tails: Axes, diameters: Axes, births: Axes) -> None:
    for name, colour in zip(("TPA", "BA", "DPA"), SERIES, strict=False):
        seeds = runs.temporal[name]
        draw_tail(tails, seeds[0].degree, colour, name)
        _band(diameters, NODE_PERCENTS, [each.diameters for each in seeds], colour, name)
        births.plot(*seeds[0].by_birth, color=colour, linewidth=1.3, label=name)
    label_axes(tails, "degree", _SHARE, log="xy")
    label_axes(diameters, "% of the nodes so far", "hops, for 90% of pairs (sampled)")
    label_axes(births, "nodes in order of birth, %", "mean degree", log="y")


def _krapivsky(runs: Runs, tails: Axes, stars: Axes) -> None:
    first = runs.krapivsky["constant"][0]
    draw_tail(tails, first.in_degree, SERIES[0], "in-degree")
    draw_tail(tails, first.out_degree, SERIES[1], "out-degree")
    label_axes(tails, "degree", _SHARE, log="xy")
    small, large = np.array(list(runs.stars.values())).T
    _band(stars, list(runs.stars), large, SERIES[2], f"{LARGE_NODES:,} nodes")
    _band(stars, list(runs.stars), small, SERIES[3], f"{SMALL_NODES:,} nodes")
    label_axes(stars, "power", "share of edges at the largest hub")


def _band(axes: Axes, x: Sequence[float], by_seed: Any, colour: str, label: str) -> None:
    low, middle, high = np.percentile(by_seed, (0, 50, 100), axis=0)
    axes.fill_between(x, low, high, color=colour, alpha=0.15, linewidth=0)
    axes.plot(x, middle, "o-", color=colour, markersize=5, label=label)


@contextmanager
def _picture(path: Path, *titles: str) -> Iterator[Sequence[Axes]]:
    with house_style():
        figure = Figure((max(3.7 * len(titles), 5), 3.3), layout="constrained")
        panels = figure.subplots(1, len(titles), squeeze=False, gridspec_kw={"wspace": 0.06})[0]
        yield panels
        for axes, title in zip(panels, titles, strict=True):
            plain_ticks(axes)
            axes.set_title(title)
            axes.legend()
        figure.savefig(path, dpi=140)
