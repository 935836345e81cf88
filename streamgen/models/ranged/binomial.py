"""Binomial draws for any number of trials. NumPy's stop at 2^63, and may change between its versions."""

import math
import random
from statistics import NormalDist

_normal_quantile = NormalDist().inv_cdf


def binomial(generator: random.Random, trials: int, p: float) -> int:
    """How many of `trials` uniform numbers are below p.

    The i-th smallest has a beta distribution, and settles all those on one side of it. Taking i near the
    mean leaves about its square root undecided, so a few steps are enough.
    """
    count = 0
    while trials and 0 < p < 1:
        rank = min(max(round(trials * p), 1), trials)
        lower = _gamma(generator, rank)
        value = lower / (lower + _gamma(generator, trials + 1 - rank))
        if value <= p:
            count, trials, p = count + rank, trials - rank, (p - value) / (1 - value)
        else:
            trials, p = rank - 1, p / value
    return count + (trials if p >= 1 else 0)


def _gamma(generator: random.Random, shape: int) -> float:
    """By Marsaglia and Tsang's method, from `random()` alone: only its sequence is fixed by Python."""
    scale = shape - 1 / 3
    while True:
        normal = _normal_quantile(generator.random() or 0.5)
        cube = (1 + normal / math.sqrt(9 * scale)) ** 3
        # For a huge shape the test would be all rounding error, and it rejects under one draw in 10^11.
        if shape > 1e10 or (
            cube > 0
            and math.log(1 - generator.random()) < normal**2 / 2 + scale * (1 - cube + math.log(cube))
        ):
            return scale * cube
