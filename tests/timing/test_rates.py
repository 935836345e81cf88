"""Event time, tested without a clock."""

import math
import time

import numpy as np
import pytest
from scipy import integrate, stats

import streamgen
from streamgen import TPA, RunError
from streamgen.timing.arrivals import Arrivals
from streamgen.timing.clocks import ScheduledClock
from streamgen.timing.rates import Constant
from tests.support import START_MS, columns

SHAPES = {
    "333.3": lambda t: 333.3,
    "ramp:0,1k,10s": lambda t: min(100 * t, 1000),
    "ramp:900,50,7.5s": lambda t: max(900 - 850 * t / 7.5, 50),
    "ramp:500,0,9s": lambda t: max(500 - 500 * t / 9, 0),
    "sine:400,150,7s": lambda t: 400 + 150 * math.sin(math.tau * t / 7),
    "sine:400,400,6s": lambda t: 400 + 400 * math.sin(math.tau * t / 6),
    "burst:10,2k,1.5s,4s": lambda t: 2000 if t % 4 < 1.5 else 10,
    "burst:0,1k,500ms,3s": lambda t: 1000 if t % 3 < 0.5 else 0,
    "steps:0@2s,1k@3s,0@2s,30/min@4s,700@1s": lambda t: (
        0 if t < 2 or 5 <= t < 7 else 1000 if t < 5 else 0.5 if t < 11 else 700
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_every_second_holds_the_integral_of_the_rate(shape):
    ts = columns(TPA(), rate=shape, duration="20s", seed=1, batch_size=999)["ts"]
    counts = np.bincount((ts - START_MS) // 1000, minlength=20)
    integrals = [
        integrate.quad(SHAPES[shape], second, second + 1, points=[second + 0.5])[0] for second in range(20)
    ]
    assert np.abs(counts - integrals).max() <= 1
    assert (np.diff(ts) >= 0).all()


def offsets(**options):
    batches = streamgen.stream(TPA(), speed="max", seed=2, **options)
    return np.concatenate([batch.due for batch in batches]) / 1e6


def test_poisson_gaps_are_exponential_and_even_ones_are_not():
    times = offsets(rate=20, arrivals="poisson", edges=20_000)
    assert stats.kstest(np.diff(times) * 20, "expon").pvalue > 1e-3
    assert stats.kstest(np.diff(times) * 21, "expon").pvalue < 1e-3
    assert stats.kstest(np.diff(offsets(rate=20, edges=20_000)) * 20, "expon").pvalue < 1e-9
    assert np.array_equal(times, offsets(rate=20, arrivals="poisson", edges=20_000, batch_size=77))


def test_poisson_arrivals_follow_a_shape():
    times = offsets(rate="ramp:0,100,400s", arrivals="poisson", duration="400s")
    assert stats.kstest(np.diff(times**2 / 8), "expon").pvalue > 1e-3


@pytest.mark.parametrize(
    ("rate", "numerator", "denominator"), [("3M", 3_000_000, 1), ("0.01", 1, 100), ("7/min", 7, 60)]
)
def test_time_is_exact_at_every_edge(rate, numerator, denominator):
    edges = columns(TPA(), rate=rate, edges=600_000, seed=1)
    assert np.array_equal(edges["ts"] - START_MS, edges["id"] * 1000 * denominator // numerator)


def test_time_has_not_drifted_after_a_trillion_edges():
    clock = ScheduledClock(Constant(3e6), Arrivals(), skipped=3 * 10**12, paces=True)
    assert clock.offsets(4, None).tolist() == [10**12] * 3 + [10**12 + 1]


def test_the_first_stop_condition_wins():
    assert len(columns(TPA(), rate=100, duration="1.1s", edges=500, seed=1)["id"]) == 110
    assert len(columns(TPA(), rate=100, duration="10s", edges=500, seed=1)["id"]) == 500
    assert columns(TPA(), nodes=50, edges=500, seed=1)["src"][-1] == 49


def test_a_rate_that_ends_at_zero_ends_the_stream():
    assert len(columns(TPA(), rate="steps:10@3s,0@1s", seed=1)["id"]) == 30


def test_without_a_rate_or_a_start_time_is_the_wall_clock():
    before = time.time_ns() // 10**6
    ts = columns(TPA(), start=None, duration="200ms", seed=1)["ts"]
    assert before <= ts[0] <= ts[-1] <= time.time_ns() // 10**6
    assert ts[-1] - ts[0] < 200


def test_time_past_the_calendar_is_refused():
    with pytest.raises(RunError, match="year 9999"):
        columns(TPA(), rate=1e-6, edges=10**6, seed=1)
