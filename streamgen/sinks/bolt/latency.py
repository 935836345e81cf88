"""Percentiles of any number of latencies, in a fixed 20 kB."""

import threading

import numpy as np

from streamgen.events import Doubles

_SHORTEST = 1e-5  # seconds
_STEP = 1.01
_BUCKETS = 2600  # up to 20 days
PERCENTILES = {"p50": 500, "p99": 990, "p999": 999}  # in thousandths


class Latencies:
    """A percentile is never below the true one, and at most 1% above it. Safe to share between threads."""

    def __init__(self) -> None:
        self.count = 0
        self._buckets = np.zeros(_BUCKETS, np.int64)
        self._longest = 0.0
        self._lock = threading.Lock()

    def add(self, seconds: Doubles) -> None:
        steps = np.ceil(np.log(np.maximum(seconds / _SHORTEST, 1)) / np.log(_STEP))
        counts = np.bincount(np.minimum(steps, _BUCKETS - 1).astype(np.int64), minlength=_BUCKETS)
        with self._lock:
            self._buckets += counts
            self.count += len(seconds)
            self._longest = max(self._longest, float(seconds.max()))

    def summary(self) -> dict[str, float]:
        """Seconds at p50, p99, p999 and max; empty until there is a latency."""
        with self._lock:
            below, longest = self._buckets.cumsum() * 1000, self._longest
            ranks = {name: share * self.count for name, share in PERCENTILES.items() if self.count}
        found = {name: _SHORTEST * _STEP ** int(below.searchsorted(rank)) for name, rank in ranks.items()}
        return {name: min(seconds, longest) for name, seconds in (found | {"max": longest}).items() if found}
