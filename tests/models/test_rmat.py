import numpy as np
import pytest

from streamgen import RMAT, UsageError
from tests.reference.ranged import kronecker_power
from tests.support import columns, law_p_value


@pytest.mark.parametrize("scale", [1, 4, 7])
def test_follows_the_exact_law(scale):
    model = RMAT(scale=scale, probabilities="0.45,0.25,0.2,0.1", unscrambled=True)
    edges = columns(model, edges=300_000, seed=1)
    cells = (edges["src"] << scale | edges["dst"]).tolist()
    exact = kronecker_power([[0.45, 0.25], [0.2, 0.1]], scale)
    assert law_p_value(cells, dict(enumerate(exact.flat))) > 1e-3
    assert law_p_value(cells, dict(enumerate(exact.T.flat))) < 1e-6


def test_every_level_of_the_largest_scale_is_graph500s():
    edges = columns(RMAT(scale=62, unscrambled=True), edges=20_000, seed=1)
    for level in range(62):
        quadrants = (2 * (edges["src"] >> level & 1) + (edges["dst"] >> level & 1)).tolist()
        assert law_p_value(quadrants, dict(enumerate([0.57, 0.19, 0.19, 0.05]))) > 1e-4


@pytest.mark.parametrize("scale", [1, 2, 9, 40, 62])
def test_scrambling_renames_nodes_one_to_one(scale):
    plain, scrambled = (
        np.concatenate([edges["src"], edges["dst"]]).tolist()
        for edges in (
            columns(RMAT(scale=scale, unscrambled=each), edges=50_000, seed=1) for each in (True, False)
        )
    )
    assert len(set(zip(plain, scrambled, strict=True))) == len(set(plain)) == len(set(scrambled))
    assert min(scrambled) >= 0 and max(scrambled) < 2**scale
    if scale > 30:
        assert np.mean(np.array(scrambled) >= 2 ** (scale - 1)) == pytest.approx(0.5, abs=0.02)


def test_a_quadrant_with_no_probability_never_comes():
    edges = columns(RMAT(scale=13, probabilities=[0.5, 0.3, 0.2, 0], unscrambled=True), edges=200_000, seed=1)
    assert not (edges["src"] & edges["dst"]).any()


@pytest.mark.parametrize("shares", ["0.7,0.1,0.1,0.1", "0.33,0.33,0.33,0", "1,0,0,0", "0.25,0.25,0.25,0.25"])
def test_takes_probabilities_that_sum_to_one_within_rounding(shares):
    assert len(columns(RMAT(scale=3, probabilities=shares), edges=5, seed=1)["src"]) == 5


def test_refuses_other_sums():
    with pytest.raises(UsageError, match=r"add up to 1\.2, not 1"):
        RMAT(scale=3, probabilities="0.6,0.2,0.2,0.2")
