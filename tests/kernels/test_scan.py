"""The quick scan against the plain walk that defines it, at the borders that chance would never reach."""

import numba
import numpy as np
import pytest

from streamgen.kernels.sampling import classes
from streamgen.kernels.sampling.scan import _UNSURE, _by_bands, _walk


@numba.njit
def both_ways(samplers, share, virtual_weight):
    return _by_bands(samplers[0], share, virtual_weight), _walk(samplers[0], share, virtual_weight)


@pytest.mark.parametrize("virtual_share", [0.0, 0.3])
@pytest.mark.parametrize("lowest", [200, 1901, 3700])
def test_it_finds_the_walks_class_or_leaves_it_to_the_walk(lowest, virtual_share):
    rng = np.random.default_rng(lowest)
    used = np.arange(lowest, lowest + 150)
    bounds = (used << 51).view(np.float64)
    # More of the lighter records, as in a graph, and some classes empty.
    counts = (rng.integers(0, 4, 150) * np.minimum(bounds[-1] / bounds, 1e9) ** 0.9).astype(np.int64)
    samplers = np.zeros(1, classes.SAMPLER)
    sampler = samplers[0]
    sampler["lowest"], sampler["highest"], sampler["count"][used] = used[0], used[-1], counts
    np.add.at(sampler["band_mass"], used >> classes.BAND_SHIFT, counts * bounds)
    passed = np.cumsum((counts * bounds)[::-1])
    virtual_weight = virtual_share * passed[-1]

    for share in rng.random(300):
        quick, plain = both_ways(samplers, share, virtual_weight)
        assert quick == plain
    borders = passed / (passed[-1] + virtual_weight)
    near = np.add.outer(borders, [0, 2e-16, -2e-16, 1e-15, -1e-15, 1e-10, -1e-10]).ravel()
    for share in near[(near >= 0) & (near < 1)]:
        quick, plain = both_ways(samplers, share, virtual_weight)
        assert quick in (plain, _UNSURE)
