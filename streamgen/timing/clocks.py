"""Clocks give each edge its offset from the start, in whole microseconds."""

import time
from abc import ABC, abstractmethod

import numpy as np

from streamgen.core.events import Longs
from streamgen.timing.arrivals import Arrivals
from streamgen.timing.rates import Rate

# Where a rate has fallen to zero for good. Far beyond the year 9999, and safe to add to.
NEVER = 2**61


class Clock(ABC):
    # Whether the stream waits for these times unless told otherwise.
    paces = False
    # Edges a second at the slowest, where that is known.
    slowest_rate: float | None = None

    @abstractmethod
    def offsets(self, count: int, recorded: Longs | None) -> Longs:
        """The offsets of the next edges, ascending."""


class ScheduledClock(Clock):
    """Offsets from each edge's position, so that no rounding builds up."""

    def __init__(self, rate: Rate, arrivals: Arrivals, skipped: int, paces: bool) -> None:
        self.paces, self.rate = paces, rate
        self.slowest_rate = rate.slowest if paces else None
        self._arrivals, self._latest = arrivals, 0
        arrivals.skip(skipped)

    def offsets(self, count: int, recorded: Longs | None) -> Longs:
        micros = self.rate.seconds(self._arrivals.counts(count))
        # The nudge keeps a time that is exactly whole, but was computed a hair short, from rounding down.
        micros *= 1e6 * (1 + 2.0**-50)
        offsets = np.minimum(micros, NEVER, out=micros).astype(np.int64)
        if offsets[0] < self._latest or (offsets[1:] < offsets[:-1]).any():  # rounding, at a standstill
            offsets = np.maximum.accumulate(np.maximum(offsets, self._latest))
        self._latest = int(offsets[-1])
        return offsets


class RecordedClock(Clock):
    """The times that a replayed stream came with."""

    paces = True

    def __init__(self, first: int) -> None:
        self.first = first  # epoch milliseconds

    def offsets(self, count: int, recorded: Longs | None) -> Longs:
        assert recorded is not None
        return (recorded - self.first) * 1000


class WallClock(Clock):
    """The time at which each batch is made. It never steps back, even if the system's clock does."""

    def __init__(self, start: int, elapsed: int) -> None:
        self._origin = time.monotonic_ns() // 1000 - max(time.time_ns() // 1000 - start * 1000, elapsed)

    def offsets(self, count: int, recorded: Longs | None) -> Longs:
        return np.full(count, time.monotonic_ns() // 1000 - self._origin)


def now_ms() -> int:
    return time.time_ns() // 1_000_000
