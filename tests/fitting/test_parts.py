"""The search and the counting of rhythms, each against an answer that is known."""

import numpy as np
import pytest

from streamgen import Contacts
from streamgen.fitting.search import Knob, Search
from streamgen.fitting.times import START, counted_rate
from tests.support import columns


def test_the_search_finds_a_noisy_optimum_despite_a_miss_that_it_cannot_mend():
    def trial(values, seed):
        share, size = np.log(values["share"] / 0.7), np.log(values["size"] / 40)
        return np.array([share + size, 2 * share, size, 3 + share / 4]) + np.random.default_rng(seed).normal(
            0, 0.02, 4
        )

    search = Search(
        {"share": Knob(0.3, 0.01, 1), "size": Knob(5, 1, 1000, 0.5, 0), "idle": Knob(0.5, 0, 1)}, 1
    )
    search.explore(trial)
    search.correct(trial, 4)
    assert (search.values["share"], search.values["size"]) == pytest.approx((0.7, 40), rel=0.05)


def test_a_daily_and_a_weekly_rhythm_are_counted_whenever_the_input_begins():
    rate = "rhythm:0.01,1d=1/1/1/3/3/3/4/4/4/2/2/2,1w=6/6/6/6/6/2/3"
    times = columns(Contacts(), rate=rate, start=START, duration="5w", seed=1)["ts"][2500:]
    _, day, week = (term.partition("=") for term in counted_rate(times).split(","))
    assert (day[0], week[0]) == ("1d", "1w")
    assert np.array(day[2].split("/"), int) == pytest.approx(np.repeat([40, 120, 160, 80], 3), rel=0.06)
    assert np.array(week[2].split("/"), int) == pytest.approx([120] * 5 + [40, 60], rel=0.06)


def test_an_even_stream_gets_a_plain_rate():
    assert counted_rate(np.arange(0, 10**9, 50_000)) == pytest.approx(0.02)
