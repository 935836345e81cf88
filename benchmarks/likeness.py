"""python -m benchmarks.likeness FILE ...: how near each model comes to real streams, once it is fitted to them.

The files are read by streamgen, but the figures are computed here, with none of the code that `fit` uses.
"""

import argparse
import statistics
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy.sparse import csgraph, linalg

import streamgen

_SEEDS, _SOURCES = range(1, 6), 100
Figures = dict[str, float]


def events(model: streamgen.Model, **options: Any) -> pd.DataFrame:
    """In order of time and without loops, with `ts` in whole seconds."""
    batches = list(streamgen.stream(model, **options | {"speed": "max"}))
    frame = pd.DataFrame(
        {key: np.concatenate([each[key] for each in batches]) for key in ("src", "dst", "ts")}
    )
    frame = frame[frame.src != frame.dst].reset_index(drop=True)
    return frame.assign(
        ts=frame.ts // 1000,
        place=frame.index,
        low=np.minimum(frame.src, frame.dst),
        high=np.maximum(frame.src, frame.dst),
    )


def measure(frame: pd.DataFrame) -> tuple[Figures, Figures]:
    """Twelve figures of the kinds that `fit` aims at, and six that it never sees."""
    arcs = set(frame[["src", "dst"]].drop_duplicates().itertuples(index=False, name=None))
    graph = nx.Graph(sorted(arcs))
    matrix = nx.to_scipy_sparse_array(graph, dtype=float)
    degrees, closed = matrix.sum(axis=1), (matrix @ matrix).multiply(matrix).sum(axis=1)
    wedges = degrees * (degrees - 1)
    hops = csgraph.shortest_path(
        matrix, unweighted=True, indices=np.linspace(0, len(graph) - 1, _SOURCES, dtype=int)
    )
    activity = pd.concat([frame.src, frame.dst]).value_counts()
    by_sender, by_pair = frame.groupby("src"), frame.groupby(["low", "high"])
    aimed_at = {
        "nodes": len(graph),
        "directed pairs": len(arcs),
        "reciprocity": 0.01 + sum(arc[::-1] in arcs for arc in arcs) / len(arcs),
        "most neighbours": degrees.max(),
        "typical neighbours": _geometric_mean(degrees),
        "top 1% share": activity.head(len(graph) // 100 + 1).sum() / activity.sum(),
        "triangles": 1 + closed.sum() / 6,
        "clustering": 0.001 + np.mean(closed / np.maximum(wedges, 1)),
        "mean distance": hops[np.isfinite(hops) & (hops > 0)].mean(),
        "sender's gap": _geometric_mean(by_sender.place.diff().dropna()),
        "pair's gap": _geometric_mean([1, *by_pair.place.diff().dropna()]),
        "sender's seconds": _geometric_mean(1 + by_sender.ts.diff().dropna()),
    }
    unseen = {
        "nodes with one neighbour": 0.01 + np.mean(degrees == 1),
        "deepest core": max(nx.core_number(graph).values()),
        "largest eigenvalue": linalg.eigsh(matrix, 1, which="LA", v0=degrees)[0][0],
        "busiest pair": by_pair.size().max(),
        "busiest hour": (frame.ts // 3600).value_counts().max(),
        "senders in 1,000 edges": frame.groupby(frame.place // 1000).src.nunique().mean(),
    }
    return aimed_at, unseen


def distance(real: Figures, twin: Figures) -> float:
    """The typical factor by which a figure is off: 1 is perfect."""
    return _geometric_mean([max(twin[name] / real[name], real[name] / twin[name]) for name in real])


def _geometric_mean(values: Any) -> float:
    return float(np.exp(np.log(values).mean()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="an edge list with times")
    parser.add_argument("--models", nargs="+", default=["contacts", "tpa", "krapivsky"])
    parser.add_argument("--time-unit", default="s")
    args = parser.parse_args()
    print("| input | model | twelve figures | six unseen | furthest off |\n|---|---|--:|--:|---|")
    for path in args.files:
        real = measure(events(streamgen.Replay.from_options({"input": path, "time_unit": args.time_unit})))
        for name in args.models:
            found = streamgen.fit(path, model=name, time_unit=args.time_unit)
            twins = [measure(events(found.model, **found.options | {"seed": seed})) for seed in _SEEDS]
            medians = [
                statistics.median(distance(real[part], twin[part]) for twin in twins) for part in (0, 1)
            ]
            ratios = {
                figure: statistics.median(twin[part][figure] / value for twin in twins)
                for part in (0, 1)
                for figure, value in real[part].items()
            }
            worst = sorted(ratios, key=lambda figure: -abs(np.log(ratios[figure])))[:3]
            furthest = ", ".join(f"{figure} ×{ratios[figure]:.2g}" for figure in worst)
            print(f"| {path.name} | {name} | {medians[0]:.2f} | {medians[1]:.2f} | {furthest} |", flush=True)


if __name__ == "__main__":
    main()
