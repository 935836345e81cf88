"""Missing, repeated and late ids, and deletes."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import streamgen
from streamgen.analysis.api import stats as stream_stats
from streamgen.analysis.delivery import sort_out
from streamgen.inputs.table import EdgeTable
from tests.analysis.graphs import stats_of
from tests.support import START

# id, dst, partition, deleted
events = st.tuples(st.integers(3, 15), st.integers(0, 2), st.integers(0, 2), st.booleans())


@given(st.lists(events, min_size=1, max_size=40))
def test_any_delivery_is_judged_as_a_plain_consumer_would(rows):
    seen, exact, highest, late = set(), set(), {}, 0
    for id, dst, partition, deleted in rows:
        if not deleted and (id, False) not in seen:
            late += id < highest.get(partition, 0)
            highest[partition] = max(id, highest.get(partition, 0))
        seen.add((id, deleted))
        exact.add((id, dst, deleted))
    added = {id for id, deleted in seen if not deleted}
    missing = [id for id in range(min(added, default=0), max(added, default=0)) if id not in added]

    id, dst, partition, deleted = map(np.array, zip(*rows, strict=True))
    stats = stats_of([(9, each) for each in dst], id=id, partition=partition, deleted=deleted)
    assert (stats.first_id, stats.last_id) == (min(added, default=None), max(added, default=None))
    assert stats.missing_ids == len(missing)
    assert [id for low, high in stats.missing_id_ranges for id in range(low, high + 1)] == missing
    assert stats.repeated_ids == len(rows) - len(seen)
    assert stats.conflicting_ids == len(exact) - len(seen)
    assert stats.out_of_order_ids == late
    assert stats.deletes == sum(deleted for *_, deleted in exact)
    assert stats.edges == len(exact) - stats.deletes


def test_a_huge_gap_is_counted_without_being_listed():
    stats = stats_of([(0, 1), (1, 2)], id=[0, 2**62])
    assert (stats.missing_ids, stats.missing_id_ranges) == (2**62 - 1, [(1, 2**62 - 1)])


def test_without_ids_a_repeated_row_is_another_edge():
    stats = stats_of([(0, 1), (0, 1), (0, 1)], ts=[5, 5, 6], deleted=[False, False, True])
    assert (stats.edges, stats.pairs, stats.deletes, stats.repeated_ids) == (2, 1, 1, None)


def test_edges_go_by_time_then_id_then_row():
    ends, ts = np.arange(4), np.array([7, 5, 7, 5])
    assert sort_out(EdgeTable(ends, ends, ts=ts)).order.tolist() == [1, 3, 0, 2]
    assert sort_out(EdgeTable(ends, ends, ts=ts, id=ends[::-1])).order.tolist() == [3, 1, 2, 0]


def test_effects_change_no_figure_of_the_graph():
    options = {"edges": 3000, "seed": 1, "start": START, "rate": 1000, "speed": "max"}
    plain = stream_stats(streamgen.stream(streamgen.TPA(), **options)).to_dict()
    batches = list(streamgen.stream(streamgen.TPA(), **options, ttl="1s", late="0.1,200ms", duplicates=0.1))
    untidy = stream_stats(batches).to_dict()
    changed = {name for name in plain if plain[name] != untidy[name]}
    assert changed == {"events", "deletes", "repeated_ids", "out_of_order_ids"}
    assert untidy["events"] == sum(map(len, batches)) == 3000 + untidy["deletes"] + untidy["repeated_ids"]
