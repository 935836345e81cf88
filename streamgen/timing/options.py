"""The options for event time, which shape the stream, and for playing it, which do not."""

from dataclasses import dataclass
from typing import ClassVar

from streamgen.core import units
from streamgen.core.errors import UsageError
from streamgen.core.spec import Spec, option
from streamgen.timing.arrivals import parse_arrivals
from streamgen.timing.rates import parse_rate


@dataclass(frozen=True, kw_only=True)
class Timing(Spec):
    heading: ClassVar[str] = "Time"

    rate: float | str | None = option(
        None,
        parse_rate,
        "Edges a second (5000, 10k, 0.5, 30/min), or a shape: ramp:FROM,TO,OVER, sine:MEAN,AMPLITUDE,PERIOD, "
        "burst:BASE,PEAK,LENGTH,EVERY, steps:1k@30s,5k@30s, rhythm:MEAN,1d=1/5/9/4. With none, unthrottled.",
        "RATE",
    )
    arrivals: str = option(
        "even",
        parse_arrivals,
        "Spacing within the rate: even, poisson, bursty or bursty:SPREAD,SWELL,TIES,RUN.",
        "KIND",
    )
    max_span: float | None = option(
        None, units.duration, "Raise the rate if --edges would take more event time than this.", "DURATION"
    )
    start: str | None = option(
        None, units.instant, "Event time of the first edge: ISO 8601 (UTC unless it says) or now.", "TIME"
    )

    def check(self) -> None:
        if self.arrivals != "even" and self.rate is None:
            raise UsageError(f"--arrivals {self.arrivals} spaces edges within a rate; add --rate")
        if self.max_span is not None and self.rate is None:
            raise UsageError("--max-span raises a rate that is too slow; add --rate")


@dataclass(frozen=True, kw_only=True)
class Pace(Spec):
    heading: ClassVar[str] = "Time"

    speed: float | str | None = option(
        None,
        units.number_or_max(1e-6, 1e12),
        "Play event time this many times faster; max never waits.",
        "X|max",
    )
    catch_up: float | str = option(
        2.0,
        units.number_or_max(1, 1e6),
        "After a stall, send at up to this many times the rate until back on schedule.",
        "X|max",
    )
