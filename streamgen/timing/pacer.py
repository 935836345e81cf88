"""Holds a stream to an absolute schedule."""

import math
import time
from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from streamgen.core.events import Doubles, EdgeBatch, Longs

# The longest sleep. One reading of the clock also advances the schedule by at most this much, so that the
# end of a stall does not release a burst.
LONGEST_STEP = 0.05
# At high rates, events go out in groups this far apart, not one by one.
SHORTEST_WAIT = 0.001
_HELD_WAIT = 0.005


class _Schedule(NamedTuple):
    began: float
    first_due: int
    micros_a_second: float


class Pacer:
    """Says how many events may go now. It is told the time and never reads a clock."""

    def __init__(self, speed: float, catch_up: float, first_due: int, now: float) -> None:
        self._schedule = _Schedule(now, first_due, speed * 1e6)  # one value, since other threads read it
        self._new_speed: deque[float] = deque(maxlen=1)
        self._catch_up = catch_up
        self._horizon = float(first_due)  # the event time up to which events may go
        self._looked = now
        self.lag = self.worst_lag = 0.0  # seconds, as of the last release
        self.slept = 0.0  # the seconds that `paced` has waited
        # Kept by `paced`: when the oldest event is due that the caller has not dealt with, and the later ones.
        self.awaited: int | None = None
        self.unreleased: Longs = np.empty(0, np.int64)

    @property
    def began(self) -> float:
        return self._schedule.began

    def restart(self, speed: float) -> None:
        """Begin a new schedule with the next event, from any thread. At a speed of 0, no event goes."""
        self._new_speed.append(speed)

    def release(self, due: Longs, now: float) -> tuple[int, float]:
        """How many of the next events go now, and if none do, how long to wait."""
        if self._new_speed:
            speed = self._new_speed.popleft()
            self._schedule = _Schedule(now if speed else math.inf, int(due[0]), (speed or 1) * 1e6)
            self._horizon, self._looked = float(due[0]), now
        began, first_due, micros_a_second = self._schedule
        if began == math.inf:
            return 0, _HELD_WAIT
        step = micros_a_second * LONGEST_STEP
        # Credit that a slow sink could not use is not saved up.
        horizon = min(self._horizon, due[0] + step)
        horizon += min((now - self._looked) * micros_a_second, step) * self._catch_up
        self._horizon = min(horizon, first_due + (now - began) * micros_a_second)
        self._looked = now
        if due[0] > self._horizon:
            wait = max(
                self.deadline(due[0]) - now, (due[0] - self._horizon) / step * LONGEST_STEP / self._catch_up
            )
            return 0, min(max(wait, SHORTEST_WAIT), LONGEST_STEP / 2)
        count = int(due.searchsorted(min(int(self._horizon), due[-1]), side="right"))
        self.lag = max(now - self.deadline(due[count - 1]), 0.0)
        self.worst_lag = max(self.worst_lag, now - self.deadline(due[0]))
        return count, 0.0

    def lag_at(self, now: float) -> float:
        awaited = self.awaited
        return 0.0 if awaited is None else max(now - self.deadline(awaited), 0.0)

    def deadline(self, due: int) -> float:
        began, first_due, micros_a_second = self._schedule
        return began + float(due - first_due) / micros_a_second

    def deadlines(self, due: Longs) -> Doubles:
        """When events are due, on the clock that `now` is read from."""
        began, first_due, micros_a_second = self._schedule
        return began + (due - np.int64(first_due)) / micros_a_second


def paced(batches: Iterable[EdgeBatch], pacer: Pacer, most: int | None = None) -> Iterator[EdgeBatch]:
    """Each event when it is due. An empty batch comes before every wait, for the caller to flush or stop."""
    latest = None
    for batch in batches:
        if not batch:
            pacer.awaited = latest  # the model is late, and its next event may be due as early as its last
            yield batch
        sent = 0
        while sent < len(batch):
            assert batch.due is not None
            now = time.monotonic()
            count, wait = pacer.release(batch.due[sent:][:most], now)
            pacer.awaited, pacer.unreleased = int(batch.due[sent]), batch.due[sent + count :]
            if count:
                yield batch[sent : sent + count]
                sent += count
                latest = int(batch.due[sent - 1])
                pacer.awaited = int(batch.due[sent]) if sent < len(batch) else None
                wait = SHORTEST_WAIT if sent < len(batch) and count != most else 0.0
            if wait and (not count or time.monotonic() < now + wait):
                yield batch[:0]
                rest = max(now + wait - time.monotonic(), 0.0)
                time.sleep(rest)
                pacer.slept += rest
    pacer.awaited = None
