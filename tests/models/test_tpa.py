import logging

import numpy as np
import pytest

import streamgen
from streamgen import TPA, RunError, UsageError
from streamgen.models import feed
from streamgen.models.tpa import base_source, bucketed
from tests.support import columns


@pytest.mark.parametrize("sampler", ["exact", "tiered", "sa", "hybrid"])
@pytest.mark.parametrize("simple", [False, True])
def test_shape_of_the_stream_at_any_batch_size(sampler, simple, monkeypatch):
    monkeypatch.setattr(bucketed, "TREE_ABOVE", 64)
    model = TPA(alpha=20, sampler=sampler, simple=simple)
    edges = columns(model, nodes=3000, seed=1)
    src, dst = edges["src"], edges["dst"]
    newest = np.maximum.accumulate(np.maximum(src, dst))
    assert (src[0], dst[0], src[-1]) == (1, 0, 2999)
    assert (src != dst).all()
    assert set(np.diff(newest)) == {0, 1}
    assert (src[1:] == newest[1:])[np.diff(newest) == 1].all(), "a new node is src"
    assert (len(set(map(frozenset, zip(src, dst, strict=True)))) == len(src)) == simple

    monkeypatch.setattr(base_source, "_TRIALS_A_CALL", 3)  # so that calls end in the middle of an edge
    again = columns(model, edges=3000, seed=1, batch_size=7)
    assert (again["src"] == src[:3000]).all()
    assert (again["dst"] == dst[:3000]).all()


@pytest.mark.parametrize("sampler", ["exact", "tiered"])
@pytest.mark.parametrize("clock", ["edges", "nodes"])
@pytest.mark.parametrize(
    "options",
    [
        {"alpha": 1e18},
        {"alpha": 1e-9},
        {"degree": "power:3"},
        {"degree": "power:20", "max_fitness": 1000, "fitness": "power:0"},
        {"degree": "power:0", "aging": "power:0"},
        {"degree": "log:20"},
        {"aging": "exp:50"},
        {"aging": "exp:500", "alpha": 1e-9},
        {"aging": "power:500", "alpha": 1e-9},
        {"aging": "lognormal:500", "degree": "power:20"},
        {"fitness": "poisson:1e6"},
        {"fitness": "exp:1e6", "max_fitness": 1},
    ],
    ids=str,
)
def test_extreme_parameters_give_a_stream(options, clock, sampler):
    edges = columns(TPA(clock=clock, sampler=sampler, **options), edges=20_000, seed=1)
    assert len(edges["src"]) == 20_000
    assert (edges["src"] != edges["dst"]).all()


@pytest.mark.parametrize("sampler", ["exact", "tiered"])
def test_steep_aging_makes_a_path(sampler):
    edges = columns(TPA(aging="exp:50", sampler=sampler), edges=1000, seed=1)
    assert (edges["dst"][2:] == edges["src"][2:] - 1).all()


def test_a_simple_graph_whose_weight_is_all_on_joined_pairs_stops_with_a_reason(monkeypatch):
    monkeypatch.setattr(base_source, "_MAX_REPEATS", 1000)
    with pytest.raises(RunError, match="draws in a row gave no edge"):
        columns(TPA(simple=True, alpha=1e-9), edges=100, seed=1)


@pytest.mark.parametrize(
    ("degree", "stop"), [(10, {"nodes": 20_000}), (3, {"edges": 50_000}), (40, {"edges": 200_000})]
)
def test_avg_degree_finds_and_prints_an_alpha(degree, stop, caplog):
    with caplog.at_level(logging.INFO):
        edges = columns(TPA(avg_degree=degree), seed=5, **stop)
    assert 2 * len(edges["src"]) / (edges["src"].max() + 1) == pytest.approx(degree, rel=0.05)
    alpha = float(caplog.text.split("--alpha ")[1].split()[0])
    assert (columns(TPA(alpha=alpha), seed=5, **stop)["dst"] == edges["dst"]).all()


@pytest.mark.parametrize(
    ("options", "stop", "message"),
    [
        ({"avg_degree": 10}, {}, "needs --nodes or --edges"),
        ({"avg_degree": 10, "alpha": 3}, {"edges": 10}, "one of the two"),
        ({"avg_degree": 1e6}, {"edges": 100}, "nearest that any alpha gives"),
        ({}, {"nodes": 1}, "from 2 to"),
        ({"aging": "exp:-1"}, {}, "--aging exp:-1"),
        ({"degree": "power:nan"}, {}, "--degree power:nan"),
        ({"fitness": "gamma:1"}, {}, "poisson:MEAN"),
    ],
)
def test_refusals(options, stop, message):
    with pytest.raises(UsageError, match=message):
        streamgen.stream(TPA(**options), **stop)


def test_it_says_when_nodes_are_out_of_reach(caplog, monkeypatch):
    monkeypatch.setattr(feed, "_WATCH_SECONDS", 0.01)
    for batch in streamgen.stream(TPA(degree="power:3"), nodes=10**6, seed=1):
        if "--nodes 1000000 may be out of reach" in caplog.text:
            break
        assert batch.id[0] < 10**8
    caplog.clear()
    columns(TPA(), nodes=200_000, seed=1)
    assert not caplog.text
