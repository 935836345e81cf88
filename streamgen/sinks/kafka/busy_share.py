"""The share of the last second or so that went into one kind of work."""

import math
import time

_MEMORY_SECONDS = 1.0


class BusyShare:
    def __init__(self) -> None:
        self._share, self._at = 0.0, time.monotonic()

    def add(self, began: float) -> None:
        """The work went on from then until now."""
        before = self._faded(began)
        self._at = time.monotonic()
        self._share = 1 - (1 - before) * math.exp((began - self._at) / _MEMORY_SECONDS)

    def now(self) -> float:
        return self._faded(time.monotonic())

    def _faded(self, moment: float) -> float:
        return self._share * math.exp((self._at - moment) / _MEMORY_SECONDS)
