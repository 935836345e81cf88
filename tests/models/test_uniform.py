import itertools
import math
import random

import numpy as np
import pytest
from scipy import stats

from streamgen import GNM, GNP, UsageError
from streamgen.models.ranged.binomial import binomial
from tests.reference.ranged import all_pairs, independent_law
from tests.support import columns, first_edges, law_p_value


@pytest.mark.parametrize(("nodes", "directed"), [(4, False), (3, True)])
def test_gnp_follows_the_exact_law(nodes, directed):
    model = GNP(nodes=nodes, p=0.3, directed=directed)
    graphs = [frozenset(first_edges(model, seed, 7)) for seed in range(8000)]
    pairs = all_pairs(nodes, directed)
    assert law_p_value(graphs, independent_law(dict.fromkeys(pairs, 0.3))) > 1e-3
    assert law_p_value(graphs, independent_law(dict.fromkeys(pairs, 0.33))) < 1e-6


@pytest.mark.parametrize(("nodes", "directed"), [(4, False), (5, False), (3, True)])
def test_gnm_is_uniform_over_sequences(nodes, directed):
    samples = [first_edges(GNM(nodes=nodes, edges=3, directed=directed), seed, 9) for seed in range(8000)]
    orders = list(itertools.permutations(all_pairs(nodes, directed), 3))
    assert law_p_value(samples, dict.fromkeys(orders, 1 / len(orders))) > 1e-3
    leaning = {order: (0.8 if index % 2 else 1.2) / len(orders) for index, order in enumerate(orders)}
    assert law_p_value(samples, leaning) < 1e-6


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("nodes", [1, 2, 63, 64, 129, 200])
def test_p_of_one_gives_every_pair_once(nodes, directed):
    edges = first_edges(GNP(nodes=nodes, p=1, directed=directed), 1, nodes**2)
    assert sorted(edges) == all_pairs(nodes, directed)
    assert first_edges(GNP(nodes=nodes, p=0, directed=directed), 1, 9) == ()


def test_degrees_and_triangles_of_a_larger_graph():
    nodes, p = 2000, 0.02
    edges = columns(GNP(nodes=nodes, p=p), seed=1)
    joined = np.zeros((nodes, nodes), np.float32)
    joined[edges["src"], edges["dst"]] = joined[edges["dst"], edges["src"]] = 1
    law = dict(enumerate(stats.binom.pmf(np.arange(nodes), nodes - 1, p)))
    assert law_p_value(joined.sum(axis=0).astype(int).tolist(), law) > 1e-3
    assert (joined @ joined * joined).sum() / 6 == pytest.approx(math.comb(nodes, 3) * p**3, rel=0.06)


@pytest.mark.parametrize("nodes", [46_342, 2**32 + 1, 2**62])
def test_large_node_counts_do_not_overflow(nodes):
    edges = columns(GNP(nodes=nodes, p=2e5 / nodes**2), seed=1)
    assert abs(len(edges["src"]) - 1e5) < 5 * 1e5**0.5
    assert ((edges["dst"] >= 0) & (edges["dst"] < edges["src"]) & (edges["src"] < nodes)).all()
    assert stats.kstest((edges["src"] / nodes) ** 2, "uniform").pvalue > 1e-3


@pytest.mark.parametrize(
    ("trials", "p"), [(1, 0.3), (20, 0.9), (1000, 0.01), (10**6, 0.9999), (10**30, 5e-30)]
)
def test_binomial_follows_its_law(trials, p):
    generator = random.Random(1)
    samples = [binomial(generator, trials, p) for _ in range(10_000)]

    def law(chance):
        exact = stats.binom(trials, chance) if trials < 2**53 else stats.poisson(trials * chance)
        counts = np.arange(exact.ppf(1e-12), exact.isf(1e-12) + 1)
        return dict(zip(counts, exact.pmf(counts), strict=True))

    assert law_p_value(samples, law(p)) > 1e-3
    assert law_p_value(samples, law(p - 0.15 * min(p, 1 - p))) < 1e-6


def test_binomial_has_the_right_spread_for_a_huge_mean():
    generator = random.Random(1)
    scores = [(binomial(generator, 10**24, 1e-10) - 10**14) / 1e7 for _ in range(3000)]
    assert stats.kstest(scores, "norm").pvalue > 1e-3


def test_refuses_what_cannot_be():
    with pytest.raises(UsageError, match="--edges 7: 4 nodes have only 6 pairs"):
        GNM(nodes=4, edges=7)
    with pytest.raises(UsageError, match="lower it"):
        GNP(nodes=2**40, p=0.5)
