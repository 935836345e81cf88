"""Krapivsky's, Price's and Aiello's models, BA and DPA, against exact probabilities and closed forms."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import stats

from streamgen import BA, DPA, AielloA, AielloB, AielloC, AielloD, Krapivsky, Price
from streamgen.core.memory import MemoryBudget
from streamgen.models.initial import InitialGraph
from tests.reference import growth as reference
from tests.support import columns, first_edges, law_p_value

SEEDS = range(2000)
# Node 3 has no edge, and no node has equal in- and out-degrees.
START = ((1, 0), (2, 0), (2, 0), (0, 1), (4, 2), (4, 0))


def falling(degree, fitness):
    return fitness / (1 + degree) ** 2


def rising(degree, fitness):
    return fitness * math.exp(degree)


def krapivsky(**options):
    return Krapivsky(**{"p": 0.5, "lambda_": 0.6, "mu": 2} | options)


# A model, the number of edges to compare, the starting graph, and a change that the comparison must notice.
CASES = {
    "krapivsky": (krapivsky(), 4, (), {"lambda_": 2, "mu": 0.6}),
    "krapivsky, lambda 0": (krapivsky(lambda_=0, mu=0), 4, (), {"p": 0.4}),
    "krapivsky, reciprocity": (krapivsky(reciprocity=0.5), 4, (), {"reciprocity": 0.35}),
    "krapivsky, no loops": (krapivsky(p=0.7, no_loops=True), 3, (), {"no_loops": False}),
    "krapivsky, simple": (krapivsky(p=0.8, simple=True, reciprocity=0.4), 4, (), {"p": 0.5}),
    "krapivsky, from a graph": (krapivsky(), 2, START, {"mu": 0.5}),
    "krapivsky, simple from a graph": (krapivsky(p=0.6, simple=True), 1, START, {"simple": False}),
    "price": (Price(), 5, (), {"lambda_": 2}),
    "price, power": (Price(power=2, reciprocity=0.3), 5, (), {"power": 1}),
    "aiello-a": (AielloA(alpha=0.9), 2, (), {"alpha": 0.95}),
    "aiello-b": (AielloB(alpha=0.9, gamma_in=0.2, gamma_out=3), 2, (), {"gamma_in": 3, "gamma_out": 0.2}),
    "aiello-b, gamma 0": (AielloB(alpha=0.8, gamma_in=0, gamma_out=0), 2, (), {"alpha": 0.9}),
    "aiello-b, simple from a graph": (
        AielloB(simple=True, gamma_in=9, gamma_out=9),
        1,
        START,
        {"alpha": 0.5},
    ),
    "aiello-c": (AielloC(ee=1), 7, (), {"ee": 2}),
    "aiello-c, random counts": (
        AielloC(ee="uniform:0,1", ne="power:1,2", en="poisson:1,1", nn="uniform:0,1"),
        5,
        (),
        {"ne": "power:2,2"},
    ),
    "aiello-c, simple": (AielloC(ee=1, simple=True), 5, (), {"ee": 3}),
    "aiello-c, from a graph": (AielloC(ee=1), 3, START, {"en": 0}),
    "aiello-d": (AielloD(ee=1, nn="uniform:0,1"), 6, (), {"nn": "poisson:0.5,1"}),
    "aiello-d, no loops": (AielloD(ee=1, no_loops=True), 4, (), {"ee": 2}),
    "aiello-d, simple": (AielloD(ee=1, ne=2, simple=True), 3, (), {"ne": 1}),
    "ba": (BA(m=2), 7, (), {"power": 2}),
    "ba, random m": (BA(m="poisson:2,3"), 6, (), {"m": "poisson:1,3"}),
    "ba, power": (BA(m="uniform:1,2", power=2), 6, (), {"power": 1}),
    "ba, preference": (BA(m=1, preference=falling), 5, (), {"preference": None}),
    "ba, m above the linked nodes": (BA(m=9), 5, START, {"power": 0.5}),
    "ba, power from a graph": (BA(m=2, power=0.5), 3, START, {"power": 1}),
    "dpa": (DPA(m=2, max_fitness=2, fitness="power:1"), 6, (), {"aging": "power:0.4"}),
    "dpa, from a graph": (
        DPA(m=2, degree="log:2", aging="exp:0.5", fitness="none"),
        3,
        START,
        {"aging": "exp:0.7"},
    ),
}
for sampler in ("exact", "heap"):
    weighted = krapivsky(power=2, sampler=sampler)
    CASES |= {
        f"{sampler}, power": (weighted, 4, (), {"lambda_": 2}),
        f"{sampler}, lambda 0": (replace(weighted, lambda_=0, mu=0), 5, (), {"power": 1}),
        f"{sampler}, reciprocity from a graph": (
            replace(weighted, reciprocity=0.6),
            2,
            START,
            {"power": 1.5},
        ),
        f"{sampler}, simple": (replace(weighted, p=0.8, simple=True, reciprocity=0.4), 4, (), {"p": 0.5}),
        f"{sampler}, preferences": (
            krapivsky(preference=falling, source_preference=rising, sampler=sampler),
            4,
            (),
            {"source_preference": None},
        ),
    }
CASES["heap, linear"] = (krapivsky(sampler="heap"), 4, (), {"lambda_": 2})


def graph_of(edges):
    ends = np.array(edges).T
    return InitialGraph.scan(lambda: [ends], int(ends.max()) + 1, MemoryBudget())


@pytest.mark.parametrize("case", CASES)
def test_whole_sequences_match_exact_probabilities_and_not_those_of_another_law(case):
    model, count, start, change = CASES[case]
    initial = graph_of(start) if start else None
    samples = [first_edges(model, seed, count, initial=initial) for seed in SEEDS]
    assert law_p_value(samples, reference.exact_law(model, count, start)) > 1e-4
    assert law_p_value(samples, reference.exact_law(replace(model, **change), count, start)) < 1e-5


@pytest.mark.parametrize("bar", [0.8, 1.0, 1.3])
@pytest.mark.parametrize(
    ("fitness", "sampler"), [("pareto", "exact"), ("normal", "exact"), ("pareto", "heap")]
)
def test_fitness_is_drawn_as_the_paper_says(fitness, sampler, bar):
    """A node weighs 1 if its fitness is above a bar and else nothing, so the nodes ever drawn are those above."""
    model = Krapivsky(
        p=0,
        fitness=fitness,
        sampler=sampler,
        preference=lambda _, value: 1.0 * (value > 3.5 * bar),
        source_preference=lambda _, value: 1.0 * (value > 1.8 * bar),
    )
    edges = np.array(first_edges(model, 1, 60_000, initial=graph_of([(1999, 0)])))
    drawn = [np.isin(np.arange(2000), ends) for ends in edges.T]
    for above, mean in zip(drawn, (1.8, 3.5), strict=True):
        law = stats.pareto(mean, scale=mean - 1) if fitness == "pareto" else stats.norm(mean, mean / 4)
        assert stats.binomtest(above.sum(), 2000, law.sf(mean * bar)).pvalue > 1e-4
    assert abs(np.corrcoef(*drawn)[0, 1]) < 0.1


@cache
def degrees(model, nodes=300_000):
    edges = columns(model, nodes=nodes, seed=1)
    out, into = (np.bincount(edges[end], minlength=nodes) for end in ("src", "dst"))
    return {"out": out, "in": into, "all": out + into}


def tail_exponent(degrees, shift, least=10):
    """By maximum likelihood. Above any degree, these models follow Γ(d + shift) / Γ(d + shift + exponent)."""
    values, counts = np.unique(degrees[degrees >= least], return_counts=True)
    exponents = np.arange(1.5, 5, 0.005)
    fit = [counts @ stats.betanbinom.logpmf(values - least, 1, each - 1, least + shift) for each in exponents]
    return exponents[np.argmax(fit)]


def krapivsky_forms(model, p, lambda_, mu):
    yield model, "in", 0, (1 + p * lambda_) / (1 + p * lambda_ + lambda_), 2 + p * lambda_, lambda_
    if p < 1:
        yield model, "out", 1, 1 / (1 + (1 - p) * (1 + mu) / (1 + p * mu)), 1 + (1 + p * mu) / (1 - p), mu


def aiello_b_forms(model, alpha, gamma_in, gamma_out):
    for side, gamma in (("in", gamma_in), ("out", gamma_out)):
        share = 1 / (1 + alpha * gamma / (alpha + gamma * (1 - alpha)))
        yield model, side, 0, share, 2 + gamma * (1 - alpha) / alpha, gamma


def aiello_c_forms(ee, ne, en, nn):
    model, total = AielloC(ee=ee, ne=ne, en=en, nn=nn), ee + ne + en + nn
    for side, first, later in (("in", en + nn, ee + ne), ("out", ne + nn, ee + en)):
        yield model, side, first, 1 / (1 + first * later / total), 2 + first / later, 0


def aiello_d_forms(model, ee, ne, nn):
    first, later = ne + 2 * nn, 2 * ee + ne
    yield model, "all", first, 1 / (1 + first * later / (2 * (ee + ne + nn))), 2 + first / later, 0


@pytest.mark.parametrize(
    ("model", "side", "first_degree", "share", "exponent", "shift"),
    [
        *krapivsky_forms(Krapivsky(), 0.2, 3.5, 1.8),
        *krapivsky_forms(Krapivsky(p=0.4, lambda_=1, mu=0.5, sampler="heap"), 0.4, 1, 0.5),
        *krapivsky_forms(Krapivsky(preference=lambda degree, fitness: degree + fitness), 0.2, 3.5, 1.8),
        *krapivsky_forms(Price(), 1, 1, None),
        *aiello_b_forms(AielloA(), 0.8, 1, 1),
        *aiello_b_forms(AielloB(alpha=0.7, gamma_in=2, gamma_out=0.8), 0.7, 2, 0.8),
        *aiello_c_forms(2, 1, 1, 0),
        *aiello_c_forms(2, 2, 1, 1),
        *aiello_d_forms(AielloD(), 2, 1, 0),
        *aiello_d_forms(AielloD(ee=1, ne=2, nn=1), 1, 2, 1),
        *aiello_d_forms(BA(), 0, 4, 0),
        *aiello_d_forms(DPA(aging="none", fitness="none"), 0, 4, 0),
    ],
    ids=lambda value: getattr(value, "name", None) or str(value)[:4],
)
def test_closed_forms(model, side, first_degree, share, exponent, shift):
    found = degrees(model)[side]
    assert np.mean(found == first_degree) == pytest.approx(share, abs=0.005)
    assert tail_exponent(found, shift) == pytest.approx(exponent, abs=0.06)


@pytest.mark.parametrize("sampler", ["exact", "heap"])
def test_krapivsky_turns_into_a_star_as_the_power_passes_1_2(sampler):
    def largest_share(power):
        found = degrees(Krapivsky(power=power, sampler=sampler))["in"]
        return found.max() / found.sum()

    assert largest_share(1.0) < 0.02
    assert largest_share(1.2) > 0.3
    assert largest_share(1.5) > 0.9


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        Krapivsky(simple=True, reciprocity=0.3),
        Krapivsky(power=0.7, reciprocity=0.5, no_loops=True),
        Krapivsky(power=0.7, reciprocity=0.5, sampler="heap"),
        AielloB(simple=True, gamma_in=2),
        AielloC(simple=True, ee="poisson:2,9"),
        AielloD(simple=True),
        BA(m="power:1,20"),
        DPA(),
    ],
    ids=lambda model: f"{model.name} {model.changed()}",
)
def test_larger_graphs_match_the_plain_version(model):
    """Past the first few edges come long blocks, blocks cut short, full classes and a deep heap."""

    def describe(edges):
        src, dst = np.array(edges).T
        return max(src), len(set(src)), len(set(dst)), np.bincount(dst).max(), np.mean(abs(src - dst))

    ours = [describe(first_edges(model, seed, 250)) for seed in range(400)]
    plain = [describe(reference.sample(model, seed, 250)) for seed in range(100)]
    for column in zip(np.transpose(ours), np.transpose(plain), strict=True):
        all_equal = np.ptp(np.concatenate(column)) == 0  # for which newer SciPy gives no p-value
        assert all_equal or stats.mannwhitneyu(*column).pvalue > 1e-4
