import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamgen import Copy
from streamgen.backfill.mpi.partition import Partition


@given(
    st.sampled_from(["rrp", "scp", "lcp"]),
    st.builds(Copy, x=st.integers(1, 9), p=st.sampled_from([0, 0.5, 1])),
    st.integers(1, 2000),
    st.integers(2, 9),
    st.integers(1, 600),
)
def test_each_row_has_one_rank_which_stores_its_rows_in_order(scheme, model, edges, ranks, segment):
    shares = Partition.of(scheme, model, edges, ranks, segment)
    everyones = []
    for rank in range(ranks):
        rows = [row for each in shares.segments() for run in shares.runs(rank, each) for row in run]
        assert rows == [row for run in shares.runs(rank, range(shares.head, shares.rows)) for row in run]
        stored = [shares.stored_before(rank, row) - shares.head for row in [*rows, shares.rows]]
        assert stored == list(range(len(rows) + 1))
        everyones += rows
    assert sorted(everyones) == list(range(shares.head, shares.rows))


@pytest.mark.parametrize(("scheme", "low", "high"), [("rrp", 1, 1.001), ("lcp", 1, 1.15), ("scp", 1.6, 2)])
def test_the_expected_load_in_one_segment(scheme, low, high):
    shares = Partition.of(scheme, Copy(), 10**7, 8, 10**9)
    costs = 3 + 2 * np.log(shares.rows / np.arange(1, shares.rows + 1))  # by the paper's Lemma 4.1
    (segment,) = shares.segments()
    runs = [shares.runs(rank, segment)[0] for rank in range(8)]
    loads = [costs[run.start : run.stop : run.step].sum() for run in runs]
    assert low <= max(loads) / np.mean(loads) <= high
