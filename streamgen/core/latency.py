"""A histogram of latencies, which gives percentiles of any number of them in a fixed 20 kB."""

import numpy as np

from streamgen.core.events import Doubles

_SHORTEST = 1e-5  # seconds
_STEP = 1.01
_BUCKETS = 2600  # up to 20 days
PERCENTILES = {"p50": 500, "p99": 990, "p999": 999}  # in thousandths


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

    def summary(self) -> dict[str, float]:
        """Seconds at p50, p99, p999 and max; empty until there is a latency."""
        if not self.count:
            return {}
        below = self._buckets.cumsum() * 1000
        steps = {name: int(below.searchsorted(share * self.count)) for name, share in PERCENTILES.items()}
        found = {name: min(_SHORTEST * _STEP**step, self.longest) for name, step in steps.items()}
        return found | {"max": self.longest}
