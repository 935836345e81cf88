"""TPA's samplers against its exact law."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import stats

from streamgen import TPA
from streamgen.core.memory import MemoryBudget
from streamgen.models.initial import InitialGraph
from streamgen.models.tpa import bucketed
from tests.reference import tpa as reference
from tests.support import columns, first_edges, law_p_value

SEEDS = range(3000)
PLAIN = TPA(alpha=2, fitness="none", max_fitness=3)
FORMS = {
    "defaults": {"alpha": 6, "fitness": "poisson:5"},
    "power degree, exp aging": {"degree": "power:2", "aging": "exp:0.7", "fitness": "power:1", "alpha": 1},
    "log degree, lognormal aging": {
        "degree": "log:2",
        "aging": "lognormal:0.6",
        "fitness": "exp:0.5",
        "alpha": 1,
    },
    "no aging": {"aging": "none", "degree": "power:0.5"},
    "simple": {"simple": True, "alpha": 1},
    "a virtual node with nearly all the weight": {"alpha": 1e12},
}


@cache
def sampled(model, count=4):
    return [first_edges(model, seed, count) for seed in SEEDS]


@pytest.mark.parametrize("clock", ["edges", "nodes"])
@pytest.mark.parametrize("form", FORMS)
def test_whole_sequences_match_enumerated_probabilities(form, clock):
    model = replace(PLAIN, clock=clock, **FORMS[form])
    assert law_p_value(sampled(model), reference.exact_law(model, 4)) > 1e-3


@pytest.mark.parametrize(("form", "clock"), [("power degree, exp aging", "nodes"), ("simple", "edges")])
def test_the_tiered_sampler_matches_them_too(form, clock):
    model = replace(PLAIN, clock=clock, **FORMS[form])
    samples = sampled(replace(model, sampler="tiered"))
    assert law_p_value(samples, reference.exact_law(model, 4)) > 1e-3
    assert law_p_value(samples, reference.exact_law(replace(model, alpha=1.6 * model.alpha), 4)) < 1e-6


@pytest.mark.parametrize(
    "wrong",
    [{"clock": "nodes"}, {"alpha": 2.6}, {"aging": "power:0.4"}, {"degree": "power:1.4"}, {"sampler": "sa"}],
)
def test_the_same_check_fails_for_a_wrong_law(wrong):
    assert law_p_value(sampled(PLAIN), reference.exact_law(PLAIN, 4)) > 1e-3
    assert law_p_value(sampled(PLAIN), reference.exact_law(replace(PLAIN, **wrong), 4)) < 1e-6


@pytest.mark.parametrize("form", ["defaults", "simple"])
def test_the_roulette_wheel_has_the_same_law(form):
    model = replace(PLAIN, **FORMS[form])
    assert (
        law_p_value([reference.grow(model, seed, 4) for seed in SEEDS], reference.exact_law(model, 4)) > 1e-3
    )


@pytest.mark.parametrize(("clock", "sampler"), [("edges", "exact"), ("nodes", "exact"), ("edges", "tiered")])
def test_growth_from_a_graph_with_a_hub_that_holds_nearly_all_the_weight(clock, sampler):
    start = ((1, 0), *((node, 0) for node in (1, 2, 2, 3, 3, 3) * 3))
    ends = np.array(start).T
    graph = InitialGraph.scan(lambda: [ends], 4, MemoryBudget())
    model = TPA(alpha=30, degree="power:4", aging="exp:0.05", fitness="none", clock=clock)
    samples = [start + first_edges(replace(model, sampler=sampler), seed, 2, initial=graph) for seed in SEEDS]
    assert law_p_value(samples, reference.exact_law(model, len(start) + 2, start)) > 1e-3


def test_hubs_past_the_table_of_degrees_are_weighed_exactly():
    """Degrees 4,096 and 4,223 share a bin, and so a bound, but differ in weight by 84%."""
    start = ((1, 0),) * 4096 + ((2, 1),) * 127
    graph = InitialGraph.scan(lambda: [np.array(start).T], 3, MemoryBudget())
    model = TPA(degree="power:20", aging="none", fitness="none")
    samples = [first_edges(model, seed, 1, initial=graph)[0] for seed in SEEDS]
    law = {edges[-1]: share for edges, share in reference.exact_law(model, len(start) + 1, start).items()}
    assert law_p_value(samples, law) > 1e-3
    assert law_p_value(samples, {(1, 0): 0.5, (0, 1): 0.5}) < 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("clock", ["edges", "nodes"])
@pytest.mark.parametrize("sampler", ["sa", "hybrid"])
def test_the_papers_samplers_match_the_bucketed_law(sampler, clock, monkeypatch):
    monkeypatch.setattr(bucketed, "TREE_ABOVE", 1)
    model = TPA(alpha=6, aging="power:1.5", fitness="power:1", max_fitness=2, clock=clock, sampler=sampler)
    samples = sampled(model, 5)
    assert law_p_value(samples, reference.exact_law(model, 5)) > 1e-3
    assert law_p_value(samples, reference.exact_law(replace(model, sampler="exact"), 5)) < 1e-6


def draw_quantiles(model, law):
    """Where each target of a long run fell in its conditional distribution: uniform if the law is right.

    This reaches what tiny graphs do not: stale bounds, binned ages, grown classes and merged trees.
    """
    edges = columns(model, edges=12_000, seed=3)
    rng = np.random.default_rng(0)
    by_degree = np.array([reference.by_degree(law, degree) for degree in range(12_001)])
    by_age = np.array([reference.by_age(law, max(age, 1)) for age in range(12_002)])
    degree, birth, nodes, quantiles = np.zeros(12_001, int), np.zeros(12_001, int), 0, []
    for position, (src, dst) in enumerate(zip(edges["src"], edges["dst"], strict=True)):
        now, born = (position, birth[:nodes]) if law.clock == "edges" else (nodes, np.arange(nodes))
        if 0 < src < nodes:
            ages = now - born
            if law.sampler in (
                "sa",
                "hybrid",
            ):  # level l has one bucket, and another if bit l of now + 1 is set
                levels = range((now + 1).bit_length() - 1)
                sizes = np.array(
                    [1 << level for level in levels for _ in range(1 + ((now + 1) >> level & 1))]
                )
                ages = sizes[np.searchsorted(np.cumsum(sizes), ages)]
            weights = by_degree[degree[:nodes]] * by_age[ages]
            weights[src] = 0
            jitter = rng.random() * weights[dst]
            lighter = (
                weights[(weights < weights[dst])].sum()
                + rng.random() * weights[weights == weights[dst]].sum()
            )
            quantiles.append(np.array([weights[:dst].sum() + jitter, lighter]) / weights.sum())
        birth[nodes : src + 1], nodes = position, max(nodes, int(src) + 1)
        degree[[src, dst]] += 1
    return np.array(quantiles).T


@pytest.mark.parametrize(
    "options",
    [
        {"alpha": 8},
        {"alpha": 20, "clock": "nodes", "degree": "log:2"},
        {"alpha": 10, "aging": "exp:0.01"},
        {"alpha": 8, "aging": "lognormal:0.1"},
        {"alpha": 8, "sampler": "tiered"},
        {"alpha": 1, "aging": "exp:0.03", "sampler": "tiered"},
        {"alpha": 15, "sampler": "hybrid"},
        {"alpha": 40, "sampler": "hybrid", "clock": "nodes"},
        {"alpha": 15, "sampler": "sa"},
    ],
    ids=str,
)
def test_every_draw_of_a_long_run_follows_the_weights(options, monkeypatch):
    monkeypatch.setattr(bucketed, "TREE_ABOVE", 16)
    model = TPA(fitness="none", **options)
    for quantiles in draw_quantiles(model, model):
        assert stats.kstest(quantiles, "uniform").pvalue > 1e-3


def test_the_long_run_check_fails_for_slightly_wrong_aging():
    model = TPA(alpha=8, fitness="none")
    by_birth, _ = draw_quantiles(model, replace(model, aging="power:0.85"))
    assert stats.kstest(by_birth, "uniform").pvalue < 1e-6


def arrival_quantiles(model, law, count=4000):
    """Where each edge fell among its alternatives: a new node joined to node 0, 1 and so on, or no new node."""
    edges = columns(model, edges=count, seed=3)
    rng = np.random.default_rng(0)
    by_degree = np.array([reference.by_degree(law, degree) for degree in range(count + 1)])
    by_age = np.array([reference.by_age(law, max(age, 1)) for age in range(count + 2)])
    degree, birth, nodes, quantiles = np.zeros(count + 1, int), np.zeros(count + 1, int), 0, []
    for position, (src, dst) in enumerate(zip(edges["src"], edges["dst"], strict=True)):
        if position:
            ages = position - birth[:nodes] if law.clock == "edges" else nodes - np.arange(nodes)
            weights = by_degree[degree[:nodes]] * by_age[ages]
            real = weights.sum()
            # The virtual node is drawn first or second.
            chances = law.alpha * weights / (real + law.alpha) * (1 / real + 1 / (real + law.alpha - weights))
            low = chances[:dst].sum() if src == nodes else chances.sum()
            quantiles.append(low + rng.random() * (chances[dst] if src == nodes else 1 - low))
        birth[nodes : src + 1], nodes = position, max(nodes, int(src) + 1)
        degree[[src, dst]] += 1
    return quantiles


@pytest.mark.parametrize("sampler", ["exact", "tiered"])
@pytest.mark.parametrize(
    ("options", "wrong"),
    [
        ({"alpha": 1e4, "clock": "nodes"}, {"aging": "power:0.9"}),
        ({"alpha": 1e6, "aging": "exp:0.1"}, {"aging": "exp:0.13"}),
        ({"alpha": 1, "aging": "power:2"}, {"alpha": 1.5}),
        ({"alpha": 10, "aging": "lognormal:0.3", "clock": "nodes"}, {"degree": "power:1.3"}),
    ],
    ids=str,
)
def test_new_nodes_of_a_sparse_graph_come_and_link_by_the_weights(options, wrong, sampler):
    model = TPA(fitness="none", sampler=sampler, **options)
    assert stats.kstest(arrival_quantiles(model, model), "uniform").pvalue > 1e-3
    assert stats.kstest(arrival_quantiles(model, replace(model, **wrong)), "uniform").pvalue < 1e-6


def describe(src, dst):
    return len(src), np.mean(np.bincount(np.concatenate([src, dst])) == 1), np.median(abs(src - dst))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "medians", "deviations"),
    [
        ({"alpha": 37}, (5171, 0.241, 174), (523, 0.016, 5)),
        ({"alpha": 80, "aging": "lognormal:0.1"}, (28983, 0.138, 175), (7014, 0.014, 15)),
    ],
)
def test_graphs_match_those_of_the_authors_program(options, medians, deviations):
    """The figures are of 40 runs of their roulette wheel, so their medians are good to 0.2 deviations."""
    runs = [columns(TPA(clock="nodes", **options), nodes=1000, seed=seed) for seed in range(200)]
    ours = np.array([describe(run["src"], run["dst"]) for run in runs])
    assert (abs(np.median(ours, axis=0) - medians) < 0.7 * np.array(deviations)).all(), np.median(
        ours, axis=0
    )
