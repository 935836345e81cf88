"""A histogram of latencies, which gives percentiles of any number of them in a fixed 20 kB."""

import math

import numpy as np

from streamgen.core.events import Doubles

_SHORTEST = 1e-5  # seconds
_STEP = 1.01
_BUCKETS = 2600  # up to 20 days
PERCENTILES = {"p50": 50.0, "p99": 99.0, "p999": 99.9}


class Latencies:
    """A percentile is never below the true one, and at most 1% above it."""

    def __init__(self) -> None:
        self.count = 0
        self.longest = 0.0
        self._buckets = np.zeros(_BUCKETS, np.int64)

    def add(self, seconds: Doubles) -> None:
        steps = np.ceil(np.log(np.maximum(seconds / _SHORTEST, 1)) / np.log(_STEP))
        np.add.at(self._buckets, np.minimum(steps, _BUCKETS - 1).astype(np.int64), 1)
        self.count += len(seconds)
        self.longest = float(seconds.max(initial=self.longest))

    def merge(self, other: "Latencies") -> None:
        self._buckets += other._buckets
        self.count += other.count
        self.longest = max(self.longest, other.longest)

    def percentile(self, percent: float) -> float:
        rank = math.ceil(round(percent * self.count / 100, 6))
        step = int(self._buckets.cumsum().searchsorted(rank))
        return min(_SHORTEST * _STEP**step, self.longest)

    def summary(self) -> dict[str, float]:
        """Seconds at p50, p99, p999 and max; empty until there is a latency."""
        if not self.count:
            return {}
        return {name: self.percentile(percent) for name, percent in PERCENTILES.items()} | {
            "max": self.longest
        }
