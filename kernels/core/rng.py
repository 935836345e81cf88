"""Counter-based random numbers: draw n of a stream is a pure function of its key and n.

The function is SplitMix64's. Numba turns a mix of signed and unsigned integers into floats, so random
bits and every constant here are uint64, and everything else is int64.
"""

import math

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.core.jit import inline
from streamgen.kernels.core.machine import multiply_high, select

_STRIDE = np.uint64(0x9E3779B97F4A7C15)
_FIRST = np.uint64(0xBF58476D1CE4E5B9)
_SECOND = np.uint64(0x94D049BB133111EB)


@inline
def random_bits(key: np.uint64, counter: int) -> np.uint64:
    """64 random bits. They also serve as the key of a nested stream."""
    bits = np.uint64(key) + np.uint64(counter) * _STRIDE
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND
    return bits ^ (bits >> np.uint64(31))


@inline
def unit(bits: np.uint64) -> np.float64:
    """Uniform in [0, 1)."""
    return np.float64(np.int64(bits >> np.uint64(11))) * 2.0**-53


@inline
def normal(radius_bits: np.uint64, angle_bits: np.uint64, deviation: float) -> float:
    """Normal with mean 0, by Box and Muller's method. The order of the products is part of every stream."""
    radius = math.sqrt(-2.0 * math.log(1.0 - unit(radius_bits)))
    return deviation * radius * math.cos(math.tau * unit(angle_bits))


@inline
def below(bits: np.uint64, limit: int) -> np.int64:
    """Uniform in 0 to limit − 1, with a bias under limit / 2^64."""
    return np.int64(multiply_high(bits, np.uint64(limit)))


@inline
def leftover(bits: np.uint64, limit: int) -> np.uint64:
    """The bits that `below` did not use: uniform and independent of it, in steps of limit / 2^64."""
    return bits * np.uint64(limit)


@inline
def from_cumulative(bits: np.uint64, cumulative: NDArray[np.float64]) -> int:
    """An index, drawn by a table of cumulative probabilities that ends in 1."""
    level = unit(bits)
    low, width = 0, len(cumulative)
    while width > 1:
        half = width >> 1
        low = select(cumulative[np.uint64(low + half - 1)] <= level, low + half, low)
        width -= half
    return low
