"""The pacer on a simulated clock."""

import numpy as np
import pytest

from streamgen.timing.pacer import LONGEST_STEP, Pacer


def play(rate, seconds, speed=1.0, catch_up=2.0, cost=lambda now, count: 1e-5, batch=65536):
    """When each event goes out, if a write takes `cost` and every sleep runs a little over."""
    due = (np.arange(round(rate * seconds)) * 1e6 / rate).astype(np.int64)
    pacer, now, sent, times = Pacer(speed, catch_up, 0, 100.0), 100.0, 0, np.empty(len(due))
    while sent < len(due):
        count, wait = pacer.release(due[sent : (sent // batch + 1) * batch], now)
        times[sent : sent + count] = now - 100
        sent += count
        now += cost(now - 100, count) if count else wait + 1e-4
    return times, due / 1e6 / speed, pacer


@pytest.mark.parametrize(
    ("rate", "seconds", "speed"), [(0.01, 500, 1), (100, 5, 1), (1e4, 3, 1), (3e6, 0.3, 1), (100, 50, 25)]
)
def test_no_event_is_early_or_much_late(rate, seconds, speed):
    times, due, pacer = play(rate, seconds, speed)
    assert (times >= due - 1e-9).all()
    assert (times - due).max() < 0.002
    assert pacer.worst_lag == pytest.approx((times - due).max(), abs=1e-6)


def busiest_second(times):
    return (np.searchsorted(times, times + 1) - np.arange(len(times))).max()


def stall(now, count):
    return 3.0 if 1 <= now < 2 else 1e-5


@pytest.mark.parametrize("catch_up", [2, 4])
def test_catching_up_after_a_stall_is_bounded_and_complete(catch_up):
    times, due, pacer = play(1000, 10, catch_up=catch_up, cost=stall)
    assert busiest_second(times) <= 1000 * catch_up * (1 + LONGEST_STEP) + 5
    assert times[-1] - due[-1] < 0.002
    assert pacer.worst_lag == pytest.approx(3, abs=0.01)
    assert pacer.lag < 0.002


def test_an_unbounded_catch_up_would_fail_that_check():
    assert busiest_second(play(1000, 10, catch_up=1e12, cost=stall)[0]) > 3900


def test_a_slow_spell_saves_up_no_burst():
    times, _, _ = play(1000, 20, cost=lambda now, count: 0.04 if now < 5 else 1e-5, batch=10)
    assert busiest_second(times) <= 2000 + 3 * 1000 * LONGEST_STEP
