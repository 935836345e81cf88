"""The quick estimate of a normal draw rounds to the very value that the plain formula gives."""

import math

import numpy as np
import pytest

from streamgen.kernels.effects.properties import LOGNORMAL, NORMAL, draw_reals

WORD = 2**64


def bits(key, counter):
    value = (key + counter * 0x9E3779B97F4A7C15) % WORD
    value = (value ^ value >> 30) * 0xBF58476D1CE4E5B9 % WORD
    value = (value ^ value >> 27) * 0x94D049BB133111EB % WORD
    return value ^ value >> 31


def plain(id, form, mean, deviation, scale):
    first = bits(5, id)
    radius = math.sqrt(-2 * math.log(1 - (first >> 11) / 2**53))
    value = mean + deviation * radius * math.cos(math.tau * ((bits(first, 1) >> 11) / 2**53))
    value = math.exp(value) if form == LOGNORMAL else value
    return round(value * scale) / scale if abs(value) * scale < 2**53 else value


@pytest.mark.parametrize(
    "law",
    [
        (LOGNORMAL, 3.0, 1.0, 100.0),
        (LOGNORMAL, 0.0, 6.0, 1e9),  # its large values have more digits than an estimate
        (LOGNORMAL, -690.0, 5.0, 1e12),
        (NORMAL, 0.0, 1.0, 1e10),
        (NORMAL, 1e9, 3.0, 1.0),
        (NORMAL, 2.5, 0.0, 1.0),  # a tie
    ],
    ids=str,
)
def test_every_value_is_that_of_the_formula(law):
    values = np.empty(10_000)
    draw_reals(np.uint64(5), np.arange(len(values)), *law, values)
    assert values.tolist() == [plain(id, *law) for id in range(len(values))]
