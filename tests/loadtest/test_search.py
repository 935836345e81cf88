import math
import random
import time

import numpy as np
import pytest

import streamgen
from streamgen.loadtest.search import CONSUMER, READS, WRITES, Bisection, Search
from streamgen.timing.pacer import Pacer
from tests.loadtest.stand_ins import StandIn, found_near
from tests.support import columns


class Simulated:
    """A queue on a simulated clock, whose progress shows only at each commit, and after a fixed latency."""

    def __init__(self, capacity, commit_every=0.02, latency=0.0, stalls=(), seed=0):
        self.capacity, self.commit_every, self.latency, self.stalls = capacity, commit_every, latency, stalls
        self.clock, self.rate, self.ends = 0.0, 0.0, math.inf
        self._times, self._sent, self._done, self._committed = [0.0], [0.0], [0.0], 0.0
        self._rng, self._next_commit = random.Random(seed), 0.0

    def search(self, first, step=15, **options):
        self.rate, search = first, Search(self, first, step, **options)
        search.run()
        held = [step["rate"] for step in search.steps if step["held"]]
        return search, max(held, default=None)

    def now(self):
        return self.clock

    def wait(self, seconds):
        for _ in range(ticks := math.ceil(seconds / 0.1)):
            self._advance(seconds / ticks if ticks > 1 else 0.1)
        return self.clock < self.ends

    def _advance(self, seconds):
        self.clock += seconds
        stalled = any(start <= self.clock < end for start, end in self.stalls)
        self._times.append(self.clock)
        self._sent.append(self._sent[-1] + self.rate * seconds)
        self._done.append(min(self._done[-1] + self.capacity * seconds * (not stalled), self._sent[-1]))
        if self.clock >= self._next_commit:
            self._committed = self._done[max(len(self._done) - 1 - round(self.latency / 0.1), 0)]
            self._next_commit = self.clock + self.commit_every * self._rng.uniform(0.9, 1.1)

    def set_rate(self, rate):
        self.rate = rate

    def progress(self):
        if self._committed >= self._sent[-1]:
            return {CONSUMER: (self._committed, 0.0)}
        after = next(at for at in range(len(self._sent) - 1, -1, -1) if self._sent[at] <= self._committed)
        written = np.interp(self._committed, self._sent[after : after + 2], self._times[after : after + 2])
        return {CONSUMER: (self._committed, self.clock - written)}

    def judge(self, rate, fell_behind):
        return {
            "rate": rate,
            "held": not fell_behind,
            "fell_behind": fell_behind,
            "thresholds": [],
            "bottleneck": None,
        }


@pytest.mark.parametrize("capacity", [130, 999, 1000, 7300, 410_000])
@pytest.mark.parametrize(("commit_every", "latency"), [(0.02, 0), (1, 0.5), (5, 2)])
def test_it_lands_within_a_twentieth_of_the_capacity(capacity, commit_every, latency):
    search, found = Simulated(capacity, commit_every, latency).search(1000)
    assert found == pytest.approx(capacity, rel=0.06)
    assert search.cut_short is None and len(search.steps) <= 16


def test_one_stall_does_not_cap_the_search():
    search, found = Simulated(7300, stalls=[(25, 40)]).search(1000)
    assert [step["held"] for step in search.steps[:2]] == [True, False]
    assert found == pytest.approx(7300, rel=0.06)


def test_the_misses_of_a_system_that_was_still_warming_up_are_forgotten():
    bisection, rates = Bisection(2000, lowest=20), []
    while rate := bisection.next_rate():
        bisection.tell(rate, rate < (950 if len(rates) < 7 else 3200))
        rates.append(rate)
    assert bisection.held == pytest.approx(3200, rel=0.05) and len(rates) <= 17


def test_a_start_far_above_the_capacity_comes_down_at_once():
    system = Simulated(100)
    _, found = system.search(2500)
    assert found == pytest.approx(100, rel=0.06) and system.clock < 400


def test_a_system_that_never_catches_up_ends_the_search_in_bounded_time():
    system = Simulated(1)
    search, found = system.search(1e6)
    assert found is None and system.clock < 100
    assert search.cut_short == "the consumer had not caught up after a pause of 90 s"


def test_commits_too_rare_for_the_step_never_pass_for_keeping_up():
    search, found = Simulated(1000, commit_every=20).search(1000, step=5)
    assert found is None and search.steps


def test_a_limit_or_the_streams_end_cuts_it_short():
    system = Simulated(1e9)
    search, found = system.search(1000, limit=60)
    assert (found, search.cut_short) == (4000, "--duration was over") and system.clock <= 60
    system = Simulated(1e9)
    system.ends = 40
    search, found = system.search(1000)
    assert (found, search.cut_short) == (2000, "the run ended first")


def test_the_pacer_holds_and_then_begins_a_new_schedule_without_its_backlog():
    due, pacer = np.arange(0, 10**7, 1000), Pacer(1, 2, 0, now=0)
    pacer.restart(0)
    assert [pacer.release(due, now)[0] for now in (0, 5)] == [0, 0]
    pacer.restart(3)
    sent = 0
    for now in np.arange(1001) / 1000 + 7:
        sent += pacer.release(due[sent:], now)[0]
    assert sent == pytest.approx(3001, abs=1)
    assert pacer.deadline(3_000_000) == 8 and pacer.worst_lag < 0.01


@pytest.mark.slow
@pytest.mark.parametrize(("limits", "slow"), [({"writes": 330}, WRITES), ({"reads": 66}, READS)])
def test_it_finds_a_stand_in_databases_capacity_on_one_continuing_stream(limits, slow, monkeypatch):
    def search():
        nonlocal database
        database = StandIn(**limits)
        return database.load(monkeypatch, streamgen.TPA(), rate=200, reads=40, find_rate=True, step=3)

    database = None
    summary = found_near(330, search)
    assert summary.passed and summary.outcome == "finished" and summary.bottleneck is None
    assert any(slow in step["fell_behind"] for step in summary.steps if step["rate"] > summary.found_rate)
    reads = sum(each["count"] for name, each in summary.operations.items() if name != "write")
    assert reads == pytest.approx(summary.operations["write"]["count"] / 5, rel=0.2)
    stream = columns(streamgen.TPA(), seed=1, edges=summary.edges)
    assert [(row["id"], row["dst"]) for row in database.edges] == list(enumerate(stream["dst"].tolist()))


@pytest.mark.slow
def test_a_threshold_that_no_rate_meets_ends_with_no_rate(monkeypatch):
    began = time.monotonic()
    options = {"rate": 90, "find_rate": True, "step": 1, "thresholds": "p50<1us"}
    summary = StandIn().load(monkeypatch, streamgen.TPA(), **options)
    assert [step["rate"] for step in summary.steps] == [90, 30, 10]
    assert (summary.found_rate, summary.passed) == (None, False) and time.monotonic() - began < 120
