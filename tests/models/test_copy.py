import random

import numpy as np
import pytest
from scipy import stats

from streamgen import Copy, UsageError
from streamgen.core.seeds import stage_key
from streamgen.models.base import Setup
from tests.reference.ranged import copy_law, copy_targets, hashed_copy_target
from tests.support import columns, first_edges, law_p_value


@pytest.mark.parametrize("simple", [False, True])
def test_follows_the_exact_law(simple):
    model = Copy(x=2, p=0.3, simple=simple)
    samples = [tuple(dst for _, dst in first_edges(model, seed, 6)) for seed in range(20_000)]
    assert law_p_value(samples, copy_law(2, 0.3, 5, simple)) > 1e-3
    assert law_p_value(samples, copy_law(2, 0.36, 5, simple)) < 1e-6


@pytest.mark.parametrize("simple", [False, True])
def test_degrees_match_the_plain_reference(simple):
    def histogram(targets):
        return np.bincount(np.bincount(targets, minlength=40_000).clip(max=20))

    ours = histogram(columns(Copy(x=3, p=0.4, simple=simple), nodes=40_000, seed=1)["dst"])
    right, wrong = (histogram(copy_targets(3, p, 40_000, simple, random.Random(1))) for p in (0.4, 0.5))
    assert stats.chi2_contingency([ours, right]).pvalue > 1e-3
    assert stats.chi2_contingency([ours, wrong]).pvalue < 1e-6


@pytest.mark.parametrize("simple", [False, True])
@pytest.mark.parametrize(("x", "p"), [(4, 0.5), (2, 0.3), (1, 0.6)])
def test_closed_forms(x, p, simple):
    nodes = 1_000_000
    in_degree = np.bincount(
        columns(Copy(x=x, p=p, simple=simple), nodes=nodes, seed=2)["dst"], minlength=nodes
    )
    assert np.mean(in_degree == 0) == pytest.approx(1 / (1 + x * p), abs=0.002)
    # Of the nodes that reach in-degree d, a share that the exponent fixes go no further.
    offset, tail = x * p / (1 - p), in_degree[in_degree >= 10]
    exponent, degrees = 1 + 1 / (1 - p), np.arange(10, 40)
    hazard = (exponent - 1) / (degrees + offset + exponent - 1)
    assert np.mean(tail >= 40) == pytest.approx(np.prod(1 - hazard), rel=0.08)


@pytest.mark.parametrize(
    ("x", "p", "nodes"), [(4, 0.5, 30_000), (4, 0, 2000), (64, 0.5, 3000), (64, 0, 500), (1, 1, 9)]
)
def test_simple_has_no_repeat_and_every_edge(x, p, nodes):
    edges = columns(Copy(x=x, p=p, simple=True), nodes=nodes, seed=3)
    assert len(np.unique(edges["src"] * nodes + edges["dst"])) == len(edges["src"]) == (nodes - x) * x
    assert (edges["dst"] < edges["src"]).all()
    assert (edges["src"] == x + edges["id"] // x).all()


@pytest.mark.parametrize("first", [0, 2**32 - 500, 2**49 + 7])
@pytest.mark.parametrize(("x", "p"), [(1, 0.5), (3, 0.1), (7, 1), (9999, 0.5), (10_000, 0)])
def test_vector_arithmetic_equals_big_integers(x, p, first):
    source = Copy(x=x, p=p).start(Setup(5))
    source.skip_to(first, print)
    src, dst = np.empty((2, 1000), np.int64)
    assert source.fill(src, dst) == 1000
    key, ids = int(stage_key(5, "copy")), range(first, first + 1000)
    assert src.tolist() == [x + edge // x for edge in ids]
    assert dst.tolist() == [hashed_copy_target(key, x, p, edge) for edge in ids]


def test_with_one_slot_simple_changes_nothing():
    assert first_edges(Copy(x=1), 1, 5000) == first_edges(Copy(x=1, simple=True), 1, 5000)


@pytest.mark.parametrize(("stop", "words"), [({"nodes": 4}, "bring no edges"), ({"edges": 2**51}, "at most")])
def test_refuses_sizes_out_of_reach(stop, words):
    with pytest.raises(UsageError, match=words):
        columns(Copy(), **stop)
