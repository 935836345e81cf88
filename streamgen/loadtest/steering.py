"""A running load test as a search sees it."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from streamgen.core.recorder import WRITE
from streamgen.loadtest.judge import Judge
from streamgen.loadtest.search import CONSUMER, READS, WRITES, Progress
from streamgen.loadtest.summary import Step
from streamgen.timing.pacer import Pacer


@dataclass(frozen=True)
class Steering:
    """It changes the rate as --speed would, so the events and their times stay those of the seed."""

    pacer: Pacer
    judging: Judge
    wait: Callable[[float], bool]
    first_rate: float
    began: float

    def now(self) -> float:
        return time.monotonic()

    def set_rate(self, rate: float) -> None:
        self.judging.restart(self.now())
        self.pacer.restart(rate / self.first_rate)
        if reads := self.judging.reads:
            reads.restart(rate / self.first_rate)

    def progress(self) -> dict[str, Progress]:
        judging, now = self.judging, self.now()
        done, delay = judging.recorder.progress(WRITE, now)
        # The recorder knows nothing of events that the model has yet to make.
        found = {WRITES: (done, max(delay, self.pacer.lag_at(now)))}
        if judging.reads:
            found[READS] = judging.reads.progress()
        if judging.group:
            found[CONSUMER] = judging.group.progress()
        return found

    def judge(self, rate: float, fell_behind: Sequence[str]) -> Step:
        return self.judging.step(rate, self.began, self.now(), fell_behind)
