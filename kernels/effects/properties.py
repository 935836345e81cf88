"""Property values, each a function of a key and the edge's id."""

import math

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.core.jit import kernel
from streamgen.kernels.core.rng import below, from_cumulative, normal, random_bits, unit

UNIFORM, NORMAL, LOGNORMAL = range(3)


@kernel
def draw_reals(
    key: np.uint64,
    ids: NDArray[np.int64],
    form: int,
    first: float,
    second: float,
    scale: float,
    out: NDArray[np.float64],
) -> None:
    """Values rounded to multiples of 1 / scale."""
    for index in range(len(ids)):
        bits = random_bits(key, ids[index])
        if form == UNIFORM:
            value = first + (second - first) * unit(bits)
        else:
            value = first + normal(bits, random_bits(bits, 1), second)
            if form == LOGNORMAL:
                value = math.exp(value)
        # From 2^53 units on, a double is already coarser than the rounding. Adding zero clears a minus zero.
        out[index] = np.rint(value * scale) / scale + 0.0 if abs(value) * scale < 2.0**53 else value


@kernel
def draw_integers(
    key: np.uint64, ids: NDArray[np.int64], low: int, count: int, out: NDArray[np.int64]
) -> None:
    for index in range(len(ids)):
        out[index] = low + below(random_bits(key, ids[index]), count)


@kernel
def draw_weighted(
    key: np.uint64, ids: NDArray[np.int64], cumulative: NDArray[np.float64], out: NDArray[np.int64]
) -> None:
    for index in range(len(ids)):
        out[index] = from_cumulative(random_bits(key, ids[index]), cumulative)
