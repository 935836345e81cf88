import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import streamgen
from streamgen import TPA, EdgeBatch
from streamgen.core.memory import MemoryBudget, MemoryLimitReached
from streamgen.effects.disorder import Disorder
from streamgen.effects.options import Effects
from tests.support import START, START_MS, columns


def events(**options):
    return list(streamgen.edges(TPA(), **{"seed": 1, "start": START, "speed": "max"} | options))


@pytest.mark.parametrize(("stop", "deletes"), [({"edges": 5000}, 3000), ({"duration": "5.0005s"}, 3001)])
def test_deletes_follow_their_adds_until_the_end(stop, deletes):
    adds, stream = events(rate=1000, **stop), events(rate=1000, ttl="2s", **stop)
    expected = [(*add, "add") for add in adds] + [
        (*add._replace(ts=add.ts + 2000), "delete") for add in adds[:deletes]
    ]
    assert stream == sorted(expected, key=lambda event: (event[2], event[4] == "add"))


@settings(max_examples=25)
@given(
    rate=st.sampled_from([3, 1000, "3M", "burst:0,5k,100ms,1s"]),
    ttl=st.sampled_from([0.001, 0.05, 1.5]),
    share=st.sampled_from([0, 0.05, 0.6, 1]),
    longest=st.sampled_from([0.001, 0.3, 20]),
    duplicates=st.sampled_from([0, 0.2, 1]),
    batch_size=st.sampled_from([3, 61, 1024]),
)
def test_disorder_changes_only_order_and_repeats(rate, ttl, share, longest, duplicates, batch_size):
    plain = {"edges": 2500, "rate": rate, "ttl": ttl, "properties": "w=uniform:0,1"}
    effects = {"late": (share, longest), "duplicates": duplicates}
    disordered = events(batch_size=batch_size, **plain, **effects)
    assert sorted(set(disordered)) == sorted(events(**plain))
    assert disordered == events(**plain, **effects)

    ts = np.array([event.ts for event in disordered])
    assert (np.maximum.accumulate(ts) - ts).max() <= longest * 1000
    added = set()
    for event in disordered:
        assert event.op == "add" or event.id in added
        added.add(event.id)


def test_the_shares_and_the_delays_are_as_asked():
    options = {
        "edges": 100_000,
        "rate": 1000,
        "late": "0.05,2s",
        "duplicates": 0.01,
        "speed": "max",
        "seed": 1,
    }
    summary = streamgen.publish(TPA(), to="/dev/null", **options)
    assert (summary.edges, summary.events) == (100_000, 100_000 + summary.duplicates)
    assert stats.binomtest(summary.late, 100_000, 0.05).pvalue > 1e-3
    assert stats.binomtest(summary.duplicates, 100_000, 0.01).pvalue > 1e-3
    batches = streamgen.stream(TPA(), start=START, **options | {"duplicates": 0})
    delays = np.concatenate([batch.due - (batch.ts - START_MS) * 1000 for batch in batches])
    assert np.count_nonzero(delays) == summary.late
    assert stats.kstest(delays[delays > 0] / 2e6, "uniform").pvalue > 1e-3


def test_effects_leave_the_models_edges_alone():
    plain = columns(TPA(), edges=2000, seed=1)
    busy = columns(TPA(), edges=2000, seed=1, late="0.5,1s", duplicates=0.5, properties="n=int:1,9")
    assert np.array_equal(plain["src"][busy["id"]], busy["src"])
    assert np.array_equal(plain["dst"][busy["id"]], busy["dst"])


def test_memory_follows_the_window():
    memory, claimed = MemoryBudget(), []
    disorder = Disorder(Effects(ttl=5, late=(0.5, 5)), 1, 4096, memory)
    for first in range(0, 2_000_000, 20_000):
        ids = np.arange(first, first + 20_000)
        assert sum(map(len, disorder.feed(EdgeBatch(ids, ids, ids, ids, ids * 1000))))
        claimed.append(memory._claimed)
    assert claimed[-1] == claimed[1] < 1 << 20


def test_late_events_are_not_lost_at_the_memory_limit(monkeypatch):
    def claim(self, size):
        if size > 500_000:
            raise MemoryLimitReached("full")

    monkeypatch.setattr(MemoryBudget, "claim", claim)
    ids = []
    with pytest.raises(MemoryLimitReached):
        for batch in streamgen.stream(streamgen.Copy(), seed=1, start=START, ttl="1d", late="0.5,1s"):
            ids += batch.id.tolist()
    assert sorted(ids) == list(range(len(ids))) != []
