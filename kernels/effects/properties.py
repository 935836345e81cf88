"""Property values, each a function of a key and the edge's id."""

import math

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.core.jit import inline, kernel
from streamgen.kernels.core.rng import below, from_cumulative, normal, random_bits, unit
from streamgen.kernels.effects import series

UNIFORM, NORMAL, LOGNORMAL = range(3)
# No normal draw from 53 bits is further from its mean.
_MOST_DEVIATIONS = 9
# A hundred times the most by which an estimate is off, as a share of the largest normal draw.
_ERROR = 1e-12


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
    size = abs(first) + _MOST_DEVIATIONS * second
    error, typical = _ERROR * (size + 1), math.exp(first) if form == LOGNORMAL else 1.0
    estimated = (form == NORMAL or (form == LOGNORMAL and size < 700)) and error * typical * scale < 0.2
    if estimated:
        _estimate(key, ids, form == LOGNORMAL, first, second, scale, error, out)
    for index in range(len(ids)):
        if estimated and not math.isnan(out[index]):
            continue
        bits = random_bits(key, ids[index])
        if form == UNIFORM:
            value = first + (second - first) * unit(bits)
        else:
            value = first + normal(bits, random_bits(bits, 1), second)
            if form == LOGNORMAL:
                value = math.exp(value)
        # From 2^53 units on, a double is already coarser than the rounding. Adding zero clears a minus zero.
        out[index] = np.rint(value * scale) / scale + 0.0 if abs(value) * scale < 2.0**53 else value


@inline
def _estimate(
    key: np.uint64,
    ids: NDArray[np.int64],
    is_log: bool,
    mean: float,
    deviation: float,
    scale: float,
    error: float,
    out: NDArray[np.float64],
) -> None:
    """The same rounded values, several times as fast; but NaN wherever the error might change the rounding."""
    for index in range(len(ids)):
        bits = random_bits(key, ids[index])
        radius = math.sqrt(-2.0 * series.log(1.0 - unit(bits)))
        out[index] = mean + deviation * radius * series.cos_of_turn(unit(random_bits(bits, 1)))
    if is_log:
        for index in range(len(ids)):
            out[index] = series.exp(out[index])
    for index in range(len(ids)):
        units = out[index] * scale
        doubt = error * (units if is_log else scale)
        out[index] = np.rint(units) / scale + 0.0 if abs(units - np.rint(units)) + doubt < 0.5 else math.nan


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
