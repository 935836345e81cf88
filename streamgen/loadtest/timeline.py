"""A run's figures over time, few enough to keep in its summary."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from streamgen.core.recorder import WRITE, Recorder, Results

WINDOW_SECONDS = 0.5
_MOST_POINTS = 150


def timeline(
    recorder: Recorder,
    operations: Sequence[str],
    group: Mapping[float, tuple[float, float]] | None,
    began: float,
    ended: float,
) -> dict[str, Any]:
    """A rate counts what finished in each window, and a latency or an error belongs to the window where it was due."""
    windows = max(math.ceil((ended - began) / recorder.window_seconds), 1)
    width = recorder.window_seconds * math.ceil(windows / _MOST_POINTS)
    # A last window that is much shorter than the others joins the one before it.
    points = max(round((ended - began) / width), 1)
    lengths = [width] * (points - 1) + [max(ended - began - width * (points - 1), 1e-3)]

    def point(seconds: float) -> int:
        return min(max(int(seconds / width + 1e-6), 0), points - 1)

    def series(names: Sequence[str]) -> dict[str, list[float | None]]:
        due, done = [Results() for _ in lengths], [0] * points
        for name in names:
            for opens, results in recorder.windows(name, ended).items():
                due[point(opens - began)].merge(results)
            for opens, count in recorder.completions(name).items():
                done[point(opens - began)] += count * (opens < ended)  # a backlog of reads may end later
        return {
            "rate": [_short(count / length) for count, length in zip(done, lengths, strict=True)],
            "errors": [each.failed for each in due],
            "p50_seconds": [_short(each.latencies.percentile(50)) if each.count else None for each in due],
            "p99_seconds": [_short(each.latencies.percentile(99)) if each.count else None for each in due],
        }

    found: dict[str, Any] = {
        "window_seconds": width,
        "operations": {name: series([name]) for name in operations},
    }
    if reads := [name for name in operations if name != WRITE]:
        found["reads"] = series(reads)
    if group is not None:
        worst: dict[str, list[float | None]] = {"backlog": [None] * points, "delay": [None] * points}
        for seconds, sample in dict(group).items():
            for values, value in zip(worst.values(), sample, strict=True):
                values[point(seconds)] = _short(max(value, values[point(seconds)] or 0))
        found["consumer"] = worst
    return found


def _short(value: float) -> float:
    return float(f"{value:.4g}")
