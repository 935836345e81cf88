import numpy as np
import pytest
from scipy import stats

from streamgen import Kronecker, UsageError
from tests.reference.ranged import independent_law, kronecker_power
from tests.support import columns, first_edges, law_p_value


def test_follows_the_exact_law():
    def law(matrix):
        chances = {pair: chance for pair, chance in np.ndenumerate(kronecker_power(matrix, 2)) if chance}
        return independent_law(chances)

    model = Kronecker(initiator=[[0.9, 0.6], [0, 0.6]], scale=2)
    graphs = [frozenset(first_edges(model, seed, 10)) for seed in range(6000)]
    assert law_p_value(graphs, law([[0.9, 0.6], [0, 0.6]])) > 1e-3
    assert law_p_value(graphs, law([[0.9, 0.6], [0, 0.65]])) < 1e-6


@pytest.mark.parametrize(
    ("matrix", "scale"),
    [([[0.95, 0.7], [0.6, 0.5]], 4), ([[1, 0.5, 0.3], [0.5, 0.9, 0.7], [0.8, 0.3, 0.5]], 2)],
)
def test_each_pair_comes_with_its_probability(matrix, scale):
    chances, runs = kronecker_power(matrix, scale), 500
    seen = np.zeros_like(chances)
    for seed in range(runs):
        edges = first_edges(Kronecker(initiator=matrix, scale=scale), seed, chances.size)
        assert len(set(edges)) == len(edges)
        seen[tuple(zip(*edges, strict=True))] += 1

    def p_value(exact):
        open_ = exact < 1
        scores = (seen - runs * exact)[open_] ** 2 / (runs * exact * (1 - exact))[open_]
        return stats.chi2.sf(scores.sum(), open_.sum())

    assert p_value(chances) > 1e-3
    assert p_value(chances.T) < 1e-6
    assert (seen[chances == 1] == runs).all()


def test_zeros_and_ones_give_the_deterministic_graph():
    matrix = [[1, 1, 0], [1, 1, 1], [0, 0, 1]]
    edges = first_edges(Kronecker(initiator="1,1,0; 1 1 1; 0,0,1", scale=5), 1, 10_000)
    assert sorted(map(list, edges)) == np.argwhere(kronecker_power(matrix, 5)).tolist()


def test_the_largest_scale_has_the_right_size_and_digits():
    edges = columns(Kronecker(initiator="0.6,0.4;0.3,0.15", scale=31), seed=1)
    assert abs(len(edges["src"]) - 1.45**31) < 5 * 1.45**15.5
    for digit in (0, 15, 30):
        cells = (2 * (edges["src"] >> digit & 1) + (edges["dst"] >> digit & 1)).tolist()
        assert law_p_value(cells, dict(enumerate(np.array([0.6, 0.4, 0.3, 0.15]) / 1.45))) > 1e-3


@pytest.mark.parametrize(
    ("initiator", "scale", "words"),
    [
        ("0.9,0.5", 3, "square"),
        ("1,2;0,0", 3, "from 0 to 1"),
        ("0,0;0,0", 3, "is 0"),
        ("1,1;1,1", 32, "at most 31"),
    ],
)
def test_refuses(initiator, scale, words):
    with pytest.raises(UsageError, match=words):
        Kronecker(initiator=initiator, scale=scale)
