"""Rates and their shapes. Edge k comes when the integral of the rate reaches k."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from streamgen.core import units
from streamgen.core.events import Doubles

MIN_RATE, MAX_RATE = 1e-6, 1e12
_SHAPES = {
    "ramp": "ramp:FROM,TO,OVER",
    "sine": "sine:MEAN,AMPLITUDE,PERIOD",
    "burst": "burst:BASE,PEAK,LENGTH,EVERY",
    "steps": "steps:RATE@LENGTH,RATE@LENGTH",
    "rhythm": "rhythm:MEAN,PERIOD=WEIGHT/WEIGHT,PERIOD=WEIGHT/WEIGHT",
}


class Rate(ABC):
    slowest: float  # edges a second

    @abstractmethod
    def seconds(self, counts: Doubles) -> Doubles:
        """When the integral passes each count: infinity if it never does."""

    def mean_within(self, edges: int | None, seconds: float | None) -> float:
        """Edges a second, from the start to the first of these limits, or in the long run."""
        low, high = 1, edges or 2**50
        while low < high:
            middle = (low + high + 1) // 2
            within = self.seconds(np.array([float(middle)]))[0] <= (seconds or units.MAX_SECONDS)
            low, high = (middle, high) if within else (low, middle - 1)
        # Rounded, so that the last bit of a sine's inverse cannot differ between machines.
        return float(f"{low / self.seconds(np.array([float(low)]))[0]:.9g}")


class Constant(Rate):
    def __init__(self, rate: float) -> None:
        self.slowest = rate

    def seconds(self, counts: Doubles) -> Doubles:
        return counts / self.slowest


class Segments(Rate):
    """Straight segments (from, to, seconds), which repeat, or end by holding their last rate."""

    def __init__(self, segments: Sequence[tuple[float, float, float]], repeat: bool) -> None:
        held = segments[-1][1]
        self._first, last, lengths = np.array([*segments, (held, held, 1.0)]).T
        self._slope = (last - self._first) / lengths
        self._begins = np.concatenate([[0.0], np.cumsum(lengths[:-1])])
        self._counts = np.concatenate([[0.0], np.cumsum(((self._first + last) / 2 * lengths)[:-1])])
        self._repeat = repeat
        self.slowest = min(min(segment[:2]) for segment in segments)
        if self._counts[-1] == 0:
            raise ValueError("the rate is zero all the time")

    def seconds(self, counts: Doubles) -> Doubles:
        rounds, counts = np.divmod(counts, self._counts[-1]) if self._repeat else (0.0, counts)
        index = np.searchsorted(self._counts, counts, side="right") - 1
        rest, rate = counts - self._counts[index], self._first[index]
        # The root of rate·t + slope·t²/2 = rest, in the form that is stable for any slope.
        mean_rate = (rate + np.sqrt(np.maximum(rate * rate + 2 * self._slope[index] * rest, 0))) / 2
        stalled = np.where(self._slope[index] > 0, 0.0, np.inf)
        within = np.divide(rest, mean_rate, out=stalled, where=mean_rate > 0)
        return rounds * self._begins[-1] + self._begins[index] + within


class Sine(Rate):
    def __init__(self, mean: float, amplitude: float, period: float) -> None:
        if not amplitude <= mean > 0:
            raise ValueError("the mean must be above zero, and the amplitude no larger than it")
        self._mean, self._depth, self._period = mean, amplitude / mean, period
        self.slowest = mean - amplitude

    def seconds(self, counts: Doubles) -> Doubles:
        from streamgen.kernels.timing.arrivals import invert_sine

        rounds, rest = np.divmod(counts / (self._mean * self._period), 1.0)
        phases = np.empty_like(rest)
        invert_sine(rest * math.tau, self._depth, phases)
        return (rounds + phases / math.tau) * self._period


class Cycle:
    """A repeating period of equal parts, in each of which time runs as fast as its weight says."""

    def __init__(self, period: float, weights: Sequence[float]) -> None:
        if not sum(weights):
            raise ValueError("the rate is zero all the time")
        self.period, self.slowest = period, min(weights) * len(weights) / sum(weights)
        self._real = np.linspace(0, period, len(weights) + 1)
        sums = np.cumsum([0, *weights])
        self._even = sums / sums[-1] * period

    def real_seconds(self, even: Doubles) -> Doubles:
        """When the events come that an even rate would bring at these times."""
        return self._mapped(even, self._even, self._real)

    def even_seconds(self, real: Doubles) -> Doubles:
        return self._mapped(real, self._real, self._even)

    def _mapped(self, seconds: Doubles, before: Doubles, after: Doubles) -> Doubles:
        whole = np.floor(seconds / self.period) * self.period
        return whole + np.interp(seconds - whole, before, after)


class Rhythm(Rate):
    """A mean rate within cycles. Each cycle bends the time of the longer ones, which keeps the mean exact."""

    def __init__(self, mean: float, cycles: Sequence[Cycle]) -> None:
        if mean == 0:
            raise ValueError("the mean must be above zero")
        self._mean, self._cycles = mean, sorted(cycles, key=lambda cycle: -cycle.period)
        self.slowest = mean * math.prod(cycle.slowest for cycle in cycles)

    def seconds(self, counts: Doubles) -> Doubles:
        seconds = counts / self._mean
        for cycle in self._cycles:
            seconds = cycle.real_seconds(seconds)
        return seconds


class Hastened(Rate):
    """Another rate, some number of times as fast."""

    def __init__(self, rate: Rate, factor: float) -> None:
        self._rate, self._factor, self.slowest = rate, factor, rate.slowest * factor

    def seconds(self, counts: Doubles) -> Doubles:
        return self._rate.seconds(counts / self._factor)


def read_rate(value: Any) -> Rate:
    name, shaped, rest = str(value).partition(":")
    if not shaped:
        if (rate := _level(value)) == 0:
            raise ValueError("must be above zero; leave it out for no limit")
        return Constant(rate)
    name, args = name.strip().lower(), rest.split(",")
    match name, args:
        case "ramp", [first, last, over]:
            return Segments([(_level(first), _level(last), units.duration(over))], repeat=False)
        case "sine", [mean, amplitude, period]:
            return Sine(_level(mean), _level(amplitude), units.duration(period))
        case "burst", [base, peak, length, every]:
            high, whole = units.duration(length), units.duration(every)
            if high > whole:
                raise ValueError("a burst's LENGTH cannot exceed EVERY")
            return Segments([_flat(peak, high), _flat(base, whole - high)][: 1 + (high < whole)], repeat=True)
        case "steps", _ if all(arg.count("@") == 1 for arg in args):
            steps = [arg.split("@") for arg in args]
            return Segments([_flat(level, units.duration(length)) for level, length in steps], repeat=False)
        case "rhythm", [mean, *cycles] if cycles and all(cycle.count("=") == 1 for cycle in cycles):
            return Rhythm(_level(mean), [_cycle(*cycle.split("=")) for cycle in cycles])
    raise ValueError(f"expected {_SHAPES.get(name) or 'a number, ' + ', '.join(_SHAPES.values())}")


def parse_rate(value: Any) -> float | str:
    """A constant rate as a number, or a shape as its text."""
    rate = read_rate(value)
    return rate.slowest if isinstance(rate, Constant) else "".join(value.lower().split())


def _cycle(period: str, weights: str) -> Cycle:
    return Cycle(units.duration(period), [units.number(0, 1e12)(weight) for weight in weights.split("/")])


def _flat(level: str, seconds: float) -> tuple[float, float, float]:
    return _level(level), _level(level), seconds


def _level(value: Any) -> float:
    amount, per, unit = value.partition("/") if isinstance(value, str) else (value, "", "")
    try:
        period = units.duration(unit if unit.strip()[:1].isdigit() else f"1{unit}") if per else 1.0
        rate = units.number(0, math.inf)(amount) / period
    except ValueError:
        raise ValueError("expected edges a second, such as 5000, 10k, 0.5 or 30/min") from None
    if rate and not MIN_RATE <= rate <= MAX_RATE:
        raise ValueError(f"a rate is from {MIN_RATE:g} to {MAX_RATE:g} edges a second")
    return rate
