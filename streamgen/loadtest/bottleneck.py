"""Tells streamgen's own limits from those of the system under test, by where the time went while it was behind."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from streamgen.timing.pacer import Pacer

# An operation that starts later than this is behind its schedule.
BEHIND_SECONDS = 0.1
_OWN_SHARE = 0.7
_NOTABLE_SHARE = 0.2


@dataclass
class Effort:
    """The time spent on work that was behind its schedule, and how much of it was streamgen's own."""

    since: float = 0.0
    seconds: float = 0.0
    own_seconds: float = 0.0

    def add(self, now: float, seconds: float, own_seconds: float) -> None:
        if now >= self.since:
            self.seconds += seconds
            self.own_seconds += own_seconds

    def was_the_limit(self, of_seconds: float) -> bool:
        behind = self.seconds > max(_NOTABLE_SHARE * of_seconds, BEHIND_SECONDS)
        return behind and self.own_seconds > _OWN_SHARE * self.seconds


class WriteWatch:
    """Times the runner. Its time is its own unless it sleeps for the schedule, or waits inside the sink."""

    def __init__(self, counts_process: bool) -> None:
        # A database's client works on other threads, which share one interpreter with the runner.
        self._counts_process = counts_process
        self._last: tuple[float, float, float] | None = None

    @contextmanager
    def writing(self, pacer: Pacer | None, effort: Effort) -> Iterator[None]:
        began, cpu = time.monotonic(), time.thread_time()
        yield
        if pacer is None:  # without a schedule, nothing is behind
            return
        now = time.monotonic()
        waited = now - began - (time.thread_time() - cpu)
        last, self._last = self._last, (now, pacer.slept, time.process_time())
        if last and pacer.lag > BEHIND_SECONDS:
            seconds, slept, process = (after - before for after, before in zip(self._last, last, strict=True))
            effort.add(now, seconds, max(seconds - slept - waited, process * self._counts_process))
