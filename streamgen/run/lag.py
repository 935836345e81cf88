"""How far a run is behind its schedule. It is worked out when asked, so it rises while a write is blocked."""

import math
import time
from collections import deque

import numpy as np

from streamgen.core.events import Doubles, EdgeBatch
from streamgen.sinks.base import Sink
from streamgen.timing.pacer import Pacer


class Lag:
    """The wait of the oldest event that is due and that the other end has not taken. Any thread may read it."""

    def __init__(self, pacer: Pacer, sink: Sink) -> None:
        self._pacer, self._sink = pacer, sink
        self._written = 0
        # For each write that may still be in flight: the events written up to its end, and when it was due.
        self._writes: deque[tuple[int, float]] = deque()
        self._worst = 0.0
        self._final: float | None = None
        self._ended = math.inf

    def wrote(self, batch: EdgeBatch) -> None:
        assert batch.due is not None
        self._written += len(batch)
        self._writes.append((self._written, self._pacer.deadline(batch.due[0])))

    def forget_acknowledged(self) -> None:
        """For the runner's thread only."""
        acknowledged = self._written - self._sink.unacknowledged()
        while self._writes and self._writes[0][0] <= acknowledged:
            self._writes.popleft()

    def seconds(self) -> float:
        if self._final is not None:
            return self._final
        now, acknowledged = time.monotonic(), self._written - self._sink.unacknowledged()
        writes = self._writes.copy() if acknowledged < self._written else ()
        oldest = next((due for end, due in writes if end > acknowledged), now)
        lag = max(self._pacer.lag_at(now), now - oldest)
        self._worst = max(self._worst, lag)
        return lag

    def worst(self) -> float:
        return max(self.seconds(), self._worst, self._pacer.worst_lag)

    def overdue(self, now: float) -> Doubles:
        """When the events were due that the sink has not been given yet, as far as they have been made."""
        deadlines = self._pacer.deadlines(self._pacer.unreleased)
        return deadlines[: np.searchsorted(deadlines, min(now, self._ended))]

    def end(self, drained: bool) -> None:
        """Freeze the figures. A drained sink had the last events until now, if it held any."""
        if self._final is not None:
            return
        self._ended = time.monotonic()
        last_wait = self._ended - self._writes[-1][1] if drained and self._writes else 0.0
        if drained:
            self._pacer.unreleased = self._pacer.unreleased[:0]
        self._final = max(self._pacer.lag, last_wait) if drained else self.seconds()
