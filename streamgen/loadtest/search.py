"""--find-rate: doubles the rate until it is not held, and then bisects."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from streamgen.loadtest.summary import Step
from streamgen.loadtest.wording import amount, missed, seconds_text

log = logging.getLogger(__name__)

# The search ends when a rate that held and one that did not are this close.
_RESOLUTION = 1.045
_MOST_STEPS = 40
_SAMPLE_SECONDS = 0.02
# The first share of a step is left to settle. A delay that then grows by more than this, a second, is not keeping up.
_SETTLING, _MOST_GROWTH = 0.2, 0.03
_LEAST_RECOVERY_SECONDS, _RECOVERY_STEPS = 60.0, 6

# How many operations are done, and by how many seconds the rest are behind.
Progress = tuple[int, float]
WRITES, READS, CONSUMER = "the writes", "the reads", "the consumer"


class Subject(Protocol):
    """A running load test, with its clock."""

    def now(self) -> float: ...

    def wait(self, seconds: float) -> bool:
        """False once the run is over."""

    def set_rate(self, rate: float) -> None:
        """Start a new schedule and new figures. A rate of 0 holds the stream."""

    def progress(self) -> Mapping[str, Progress]: ...

    def judge(self, rate: float, fell_behind: Sequence[str]) -> Step:
        """The time since `set_rate`."""


class Bisection:
    """Chooses each rate from the results of the earlier ones."""

    def __init__(self, first: float, lowest: float) -> None:
        self.held: float | None = None
        self._first, self._lowest = first, lowest
        self._misses: list[float] = []
        self._overturned = 0

    def tell(self, rate: float, held: bool) -> None:
        if held:
            self.held = rate
            self._overturned += rate in self._misses
            self._misses = [each for each in self._misses if each > rate]
            if self._overturned == 2:  # it has become faster, as Java does, so the old misses say nothing
                self._misses, self._overturned = [], 0
        else:
            self._misses.append(rate)

    def next_rate(self) -> float | None:
        if not self._misses:
            return self._first if self.held is None else 2 * self.held
        ceiling = min(self._misses)
        if self.held is None:
            return max(ceiling / 3, self._lowest) if ceiling > self._lowest else None
        if ceiling > self.held * _RESOLUTION:
            return float(f"{math.sqrt(self.held * ceiling):.3g}")
        # One bad moment would otherwise cap the whole search, so the deciding miss must happen twice.
        return ceiling if self._misses.count(ceiling) < 2 else None


def falls_behind(samples: Sequence[tuple[float, float]], seconds: float) -> bool:
    """From the delay at moments of progress, each as (seconds into the step, delay).

    Batches and commits make a delay rise and fall like a saw, so only its lowest points are compared.
    """
    half = seconds * (1 - _SETTLING) / 2
    halves = [
        [(delay, moment) for moment, delay in samples if start <= moment < start + half]
        for start in (seconds - 2 * half, seconds - half)
    ]
    if not all(halves):
        return True
    (before, earlier), (after, later) = map(min, halves)
    return after - before > _MOST_GROWTH * max(later - earlier, half)


@dataclass
class Search:
    subject: Subject
    first_rate: float
    step_seconds: float
    warm_up: float | None = None
    # The most seconds that it may take.
    limit: float | None = None
    steps: list[Step] = field(default_factory=list)
    # Why it ended before it had closed in on a rate, if it did.
    cut_short: str | None = "the run ended first"
    rate: float = 0.0

    def run(self) -> None:
        subject, deadline = self.subject, self.subject.now() + (self.limit or math.inf)
        if (first := self._lead_in()) is None:
            return
        bisection = Bisection(first, lowest=min(max(first / 100, 10 / self.step_seconds), first))
        while (rate := bisection.next_rate()) is not None:
            if len(self.steps) == _MOST_STEPS or subject.now() + self.step_seconds > deadline:
                self.cut_short = (
                    "--duration was over" if len(self.steps) < _MOST_STEPS else "its results kept changing"
                )
                return
            if self.steps and not self.steps[-1]["held"] and not self._recover():
                return
            if (step := self._step(rate)) is None:
                return
            self.steps.append(step)
            bisection.tell(rate, step["held"])
            log.info("%s a second: %s", amount(rate), "held" if step["held"] else missed(step))
        self.cut_short = None

    def _lead_in(self) -> float | None:
        """Warm up, and wait until that is worked off, as a consumer may still be starting. Gives the first rate."""
        subject, seconds = self.subject, self.warm_up or self.step_seconds * _SETTLING
        self.rate, began = self.first_rate, subject.now()
        if not (subject.wait(seconds) and self._recover()):
            return None
        # A first step far over the capacity would leave a backlog that takes very long to work off.
        overload = (subject.now() - began) / seconds
        return self.first_rate if overload < 8 else float(f"{4 * self.first_rate / overload:.2g}")

    def _step(self, rate: float) -> Step | None:
        subject, self.rate = self.subject, rate
        subject.set_rate(rate)
        began, last = subject.now(), subject.progress()
        samples: dict[str, list[tuple[float, float]]] = {name: [] for name in last}
        while subject.now() < began + self.step_seconds:
            if not subject.wait(_SAMPLE_SECONDS):
                return None
            progress = subject.progress()
            for name, (done, delay) in progress.items():
                if done != last[name][0] or not delay:
                    samples[name].append((subject.now() - began, delay))
            last = progress
        return subject.judge(
            rate, [name for name in samples if falls_behind(samples[name], self.step_seconds)]
        )

    def _recover(self) -> bool:
        """Hold the stream until nothing is left over, so that one step's backlog does not count against the next."""
        subject, self.rate = self.subject, 0.0
        subject.set_rate(0)
        patience = max(_LEAST_RECOVERY_SECONDS, _RECOVERY_STEPS * self.step_seconds)
        deadline, calm = subject.now() + patience, 0
        while calm < 10:  # for a while, since the last events may not have reached a consumer yet
            if not subject.wait(_SAMPLE_SECONDS):
                return False
            behind = [name for name, (_, delay) in subject.progress().items() if delay]
            calm = 0 if behind else calm + 1
            if behind and subject.now() > deadline:
                self.cut_short = f"{behind[0]} had not caught up after a pause of {seconds_text(patience)}"
                return False
        return True
