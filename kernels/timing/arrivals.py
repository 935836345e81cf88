"""When edges arrive: the inverse of a rate's integral, and Poisson spacing."""

import math

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.core.jit import kernel
from streamgen.kernels.core.rng import random_bits, unit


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
