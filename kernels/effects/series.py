"""Elementary functions by their series, to about 15 digits. They have no branches, so a loop of them is vectorized."""

import math

import numpy as np

from streamgen.kernels.core.jit import inline
from streamgen.kernels.core.machine import bits_double, double_bits

_LOG_TWO = math.log(2)
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
# Coefficients, the highest power's first.
_ATANH = tuple(1 / power for power in range(17, 0, -2))
_SINE = tuple((-1) ** (power // 2) / math.factorial(power) for power in range(19, 0, -2))
_EXP = tuple(1 / math.factorial(power) for power in range(12, -1, -1))


@inline
def log(value: float) -> float:
    """Of a positive value."""
    exponent = (double_bits(value) - _ROOT_HALF_BITS) >> 52
    near_one = bits_double(double_bits(value) - (exponent << 52))
    ratio = (near_one - 1) / (near_one + 1)
    return np.int32(exponent) * _LOG_TWO + 2 * ratio * _polynomial(_ATANH, ratio * ratio)


@inline
def cos_of_turn(turn: float) -> float:
    """cos(2π · turn), for a turn from 0 to 1."""
    angle = math.tau * (abs(turn - 0.5) - 0.25)
    return angle * _polynomial(_SINE, angle * angle)


@inline
def exp(value: float) -> float:
    """Of a value between −700 and 700."""
    exponent = np.rint(value * (1 / _LOG_TWO))
    return _polynomial(_EXP, value - exponent * _LOG_TWO) * bits_double((np.int32(exponent) + 1023) << 52)


@inline
def _polynomial(coefficients: tuple[float, ...], value: float) -> float:
    total = 0.0
    for coefficient in coefficients:
        total = total * value + coefficient
    return total
