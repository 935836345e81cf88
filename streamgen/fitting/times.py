"""The rate and the arrivals that resemble an input's times. The rhythm is counted, and the bursts are searched."""

from collections.abc import Callable

import numpy as np
from scipy import optimize

from streamgen.core import units
from streamgen.core.events import Doubles, Longs
from streamgen.fitting.figures import Values, misses
from streamgen.timing.arrivals import Bursts, BurstyArrivals
from streamgen.timing.clocks import ScheduledClock
from streamgen.timing.rates import MAX_RATE, MIN_RATE, Cycle, read_rate

# A twin starts at midnight on a Monday, UTC, and its cycles count from there.
START = "2024-01-01T00:00:00Z"
_DAY = 86_400
# The period, its name and its number of parts.
_CYCLES = ((_DAY, "1d", 12), (7 * _DAY, "1w", 7))
_TREND_PARTS = 12
_LEAST_PERIODS, _LEAST_EDGES_A_PART = 3, 30
_SHORTEST_RUN = 700
_FLAT = 0.85  # a cycle whose lowest part is this near its highest is left out


def tick_of(times: Longs) -> int:
    """The milliseconds of which every gap is a multiple."""
    return int(np.gcd.reduce(np.diff(times)))


def counted_rate(times: Longs) -> float | str:
    """The mean rate, with a daily and a weekly cycle and a trend where the times show them."""
    seconds = (times - times[0]) / 1000
    span, terms = float(seconds[-1]), []
    # The input's time, and the twin's end, as they would be without the cycles found so far.
    even, end = seconds + (int(times[0]) - units.epoch_ms(START)) / 1000 % (7 * _DAY), np.array([span])
    for period, name, parts in _CYCLES:
        if span < _LEAST_PERIODS * period or tick_of(times) > 1000 * period / parts:
            continue
        if weights := _weights(even, period, parts):
            terms.append(f"{name}={'/'.join(map(str, weights))}")
            cycle = Cycle(period, weights)
            even, end = cycle.even_seconds(even), cycle.even_seconds(end)
    length = float(f"{max(end[0], 0.001):.5g}")
    mean = min(max(float(f"{(len(times) - 1) / length:.6g}"), MIN_RATE), MAX_RATE)
    along = (even - even[0]) / (even[-1] - even[0] + 1e-3)
    if weights := _weights(along, 1, min(_TREND_PARTS, len(times) // _LEAST_EDGES_A_PART)):
        terms.append(f"{units.plain_number(length)}s={'/'.join(map(str, weights))}")
    return ",".join([f"rhythm:{mean}", *terms]) if terms else mean


def _weights(seconds: Doubles, period: float, parts: int) -> list[int]:
    """The rate in each part of the period, with a mean of about 100. Empty if it is flat, or edges are too few."""
    if parts < 2 or len(seconds) < parts * _LEAST_EDGES_A_PART:
        return []
    width = period / parts
    counts = np.bincount((seconds // width).astype(np.int64) % parts, minlength=parts)
    # How long the input spent in each part, as it need not hold whole periods.
    first, last = (
        at // period * width + np.clip(at % period - np.arange(parts) * width, 0, width)
        for at in seconds[[0, -1]]
    )
    rates = counts / np.maximum(last - first, width / 2)
    return (
        [] if rates.min() > _FLAT * rates.max() else np.ceil(100 * rates / rates.mean()).astype(int).tolist()
    )


def searched_arrivals(
    times: Longs, real: Values, rate: float | str, seed: int, measure: Callable[[Longs], Values]
) -> str:
    """`measure` gives the figures of the twin's edges at some times."""
    gaps = len(times) - 1
    # The twin ends on time if it ends with a run.
    run = min(range(min(gaps, _SHORTEST_RUN), 3 * _SHORTEST_RUN), key=lambda length: -gaps % length)
    shape, tick = read_rate(rate), min(tick_of(times), 1000)

    def bursts(numbers: Doubles) -> Bursts:
        return Bursts(*numbers.tolist(), run)  # type: ignore[call-arg]

    def trial(numbers: Doubles) -> Doubles:
        clock = ScheduledClock(shape, BurstyArrivals(bursts(numbers - 1), seed), 0, paces=False)
        return misses(real, measure(clock.offsets(len(times), None) // (1000 * tick) * tick))

    # The numbers are held 1 higher, because SciPy's steps are in proportion to them.
    start, bounds = 1 + np.array([1, 0.7, min(real["ties"], 0.9)]), (1, [7, 7, 1.999])
    found = optimize.least_squares(
        trial, start, bounds=bounds, diff_step=0.01, loss="soft_l1", f_scale=0.1, xtol=3e-3, max_nfev=12
    )
    return str(bursts(np.round(found.x - 1, 3)))
