import networkx as nx
import numpy as np
import powerlaw
import pytest

import streamgen
from streamgen.analysis.degrees import Distribution
from tests.analysis.graphs import stats_of
from tests.support import columns


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("model", [streamgen.TPA(), streamgen.Krapivsky()], ids=lambda model: model.name)
def test_fits_agree_with_the_powerlaw_package(model):
    stream = columns(model, edges=10_000, seed=2)
    stats = stats_of(zip(stream["src"], stream["dst"], strict=True)).to_dict()
    both = np.concatenate([stream["src"], stream["dst"]])
    for name, ends in {"exponent": both, "in_exponent": stream["dst"], "out_exponent": stream["src"]}.items():
        degrees = np.unique(ends, return_counts=True)[1]
        # Left to itself, the package stops at 3 and approximates the likelihood.
        exact = {"estimate_discrete": False, "parameter_ranges": {"alpha": [1, 25]}}
        fit = powerlaw.Fit(degrees, discrete=True, verbose=0, **exact)
        assert (stats[f"{name}_xmin"], stats[f"{name}_tail"]) == (fit.xmin, fit.n_tail)
        assert stats[name] == pytest.approx(fit.power_law.alpha, abs=0.002)
        assert stats[f"{name}_error"] == pytest.approx(fit.power_law.standard_err, rel=0.01)


@pytest.mark.parametrize("exponent", [1.8, 2.5, 4.0])
def test_a_known_exponent_is_found_behind_a_head_that_follows_no_law(exponent):
    random = np.random.default_rng(1)
    tail = random.zipf(exponent, 300_000)
    fit = Distribution.of(np.concatenate([tail[tail >= 4], random.integers(0, 4, 1000)])).fit
    assert fit.xmin >= 4
    assert abs(fit.exponent - exponent) < 3 * fit.error < 0.25


def test_a_star_has_no_exponent():
    stats = stats_of(nx.star_graph(50).edges)
    assert stats.exponent is stats.exponent_xmin is stats.in_exponent is stats.out_exponent is None


def test_degrees_that_barely_vary_have_no_exponent():
    assert Distribution.of(np.random.default_rng(1).poisson(1e6, 100)).fit is None
