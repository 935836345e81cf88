"""When edges arrive: the inverse of a rate's integral, and Poisson or bursty spacing."""

import math

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.core.jit import kernel
from streamgen.kernels.core.rng import normal, random_bits, unit

# Bursty gaps swell and shrink together, over stretches of 2^3, 2^6 and 2^9 edges.
_SWELL_STEP, _SWELLS = 3, 3


@kernel
def poisson_counts(key: np.uint64, first: int, drift: float, counts: NDArray[np.float64]) -> float:
    """Arrival times of a unit Poisson process, from edge `first` on. Returns the next `drift`.

    Only the drift from even spacing is summed. It stays near the square root of the position, so it keeps
    its precision where a sum of the gaps would not.
    """
    for index in range(len(counts)):
        counts[index] = (first + index) + drift
        drift -= math.log(1.0 - unit(random_bits(key, first + index))) + 1.0
    return drift


@kernel
def bursty_gaps(
    keys: NDArray[np.uint64], first: int, spread: float, swell: float, ties: float, gaps: NDArray[np.float64]
) -> None:
    """The gaps before edge `first` and those after it, to no particular scale.

    A gap is zero for the share `ties` of the edges. Any other is an exponential variable to the power `spread`,
    times a lognormal factor that neighbouring gaps share.
    """
    factor = 1.0
    for index in range(len(gaps)):
        edge = first + index
        if index == 0 or edge % (1 << _SWELL_STEP) == 0:
            level = 0.0
            for scale in range(1, _SWELLS + 1):
                key = random_bits(random_bits(keys[1], scale), edge >> scale * _SWELL_STEP)
                level += normal(random_bits(key, 0), random_bits(key, 1), swell / math.sqrt(_SWELLS))
            factor = math.exp(level)
        rank = unit(random_bits(keys[0], edge))
        gaps[index] = 0.0 if rank < ties else factor * math.log((1.0 - ties) / (1.0 - rank)) ** spread


@kernel
def invert_sine(counts: NDArray[np.float64], depth: float, phases: NDArray[np.float64]) -> None:
    """Solve phase + depth · (1 − cos phase) = count, for counts in [0, 2π) and depth in [0, 1]."""
    for index in range(len(counts)):
        count = counts[index]
        low, high = max(count - 2.0 * depth, 0.0), count
        phase = min(max(count - depth * (1.0 - math.cos(count - depth)), low), high)
        for _ in range(100):
            excess = phase + depth * (1.0 - math.cos(phase)) - count
            if abs(excess) <= 1e-15 * count:
                break
            low, high = (low, phase) if excess > 0.0 else (phase, high)
            phase -= excess / (1.0 + depth * math.sin(phase))
            if not low < phase < high:  # Newton's step is wild where the rate touches zero
                phase = 0.5 * (low + high)
        phases[index] = phase
