"""Rhythms, bursty arrivals and --max-span."""

import numpy as np
import pytest
from scipy import stats

import streamgen
from streamgen import TPA, Contacts, UsageError
from streamgen.timing.arrivals import start_arrivals
from streamgen.timing.event_time import EventTime
from streamgen.timing.options import Pace, Timing
from tests.support import START, START_MS, columns

RHYTHM = "rhythm:50,4s=1/0/3/4,1s=1/3"


def counts(kind, edges, seed=1):
    return start_arrivals(kind, seed, 0).counts(edges)


def test_a_rhythm_is_the_mean_times_each_weight():
    ts = columns(TPA(), rate=RHYTHM, duration="12s", seed=1)["ts"] - START_MS
    expected = np.tile(25 * np.outer(np.array([1, 0, 3, 4]) / 2, np.array([1, 3]) / 2).ravel(), 3)
    assert np.abs(np.bincount(ts // 500) - expected).max() <= 1


def test_cycles_that_do_not_divide_each_other_keep_the_mean():
    ts = columns(TPA(), rate="rhythm:100,7s=1/5,3s=9/1/0", duration="210s", seed=1)["ts"]
    assert len(ts) == pytest.approx(21_000, abs=1)


def test_bursty_gaps_follow_their_law():
    gaps = np.diff(counts("bursty:2,0,0.3,20k", 20_001))
    assert np.mean(gaps == 0) == pytest.approx(0.3, abs=0.01)
    rest = gaps[gaps > 0] / gaps[gaps > 0].mean()
    assert stats.kstest((2 * rest) ** 0.5, "expon").pvalue > 1e-3
    assert stats.kstest((2 * rest) ** 0.55, "expon").pvalue < 1e-6


def test_a_swell_is_shared_by_neighbours():
    logs = np.log(np.diff(counts("bursty:0,1.5,0,200k", 200_001)))
    assert logs.std() == pytest.approx(1.5, rel=0.05)
    assert np.corrcoef(logs[8:], logs[:-8])[0, 1] == pytest.approx((7 / 8 + 63 / 64) / 3, abs=0.04)


@pytest.mark.parametrize("kind", ["bursty:1.5,1,0.2,100", "bursty:10,10,0,100", "bursty:1,1,1,100"])
def test_every_run_takes_exactly_its_time(kind):
    times = counts(kind, 5001)
    assert times[::100].tolist() == list(range(0, 5001, 100))
    assert (np.diff(times) >= 0).all()


def test_batches_and_resuming_change_no_time():
    options = {"rate": RHYTHM, "arrivals": "bursty:1.5,1,0.2,300"}
    whole = np.concatenate(
        [each.due for each in streamgen.stream(TPA(), edges=2000, seed=1, speed="max", **options)]
    )
    for size in (1, 77):
        ts = columns(TPA(), edges=2000, seed=1, batch_size=size, **options)["ts"]
        assert np.array_equal(ts - START_MS, whole // 1000)
    for skipped in (1, 300, 1234):
        time = EventTime(Timing(start=START, **options), Pace(), 1, None, 2000, 0)
        time.resume(START_MS, skipped, int(whole[skipped - 1]))
        assert np.array_equal(time.offsets(2000 - skipped, None), whole[skipped:])


def test_the_edges_of_a_streak_get_the_ties():
    edges = columns(
        Contacts(streak=0.3, recent=0), rate=0.01, arrivals="bursty:1,0,0.3", edges=20_000, seed=1
    )
    same_sender, tied = np.diff(edges["src"]) == 0, np.diff(edges["ts"]) == 0
    assert same_sender[tied].mean() > 0.7 > 0.1 > same_sender[~tied].mean()


def test_max_span_raises_only_a_rate_that_is_too_slow():
    def last_second(edges):
        return (
            EventTime(Timing(rate=1, max_span="100s"), Pace(), 1, None, edges, 0).offsets(edges, None)[-1]
            / 1e6
        )

    assert (last_second(100), last_second(101), last_second(801)) == (99, 50, 50)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rate": "rhythm:5"}, "expected rhythm:MEAN"),
        ({"rate": "rhythm:5,1d=0/0"}, "zero all the time"),
        ({"rate": "rhythm:0,1d=1/2"}, "above zero"),
        ({"rate": "rhythm:5,1d=1/-2"}, "a number from 0"),
        ({"rate": 5, "arrivals": "bursty:1,1,2"}, "for TIES"),
        ({"rate": 5, "arrivals": "busty"}, "expected even, poisson, bursty"),
        ({"max_span": "1d"}, "add --rate"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(UsageError, match=message):
        Timing(**options)
