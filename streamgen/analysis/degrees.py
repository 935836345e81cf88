"""Degree distributions, and the power law of their tails (Clauset, Shalizi and Newman, 2009)."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import zeta

from streamgen.core.events import Doubles, Longs

# Steeper than this is no power law in any useful sense, and the zeta function underflows.
_STEEPEST = 25.0
_FEWEST_VALUES = 4


class PowerLaw(NamedTuple):
    exponent: float
    error: float  # one standard error, at this cut-off
    xmin: int
    tail: int  # nodes of degree xmin or more
    distance: float  # Kolmogorov–Smirnov

    def at_least(self, degree: NDArray[Any]) -> Doubles:
        """The share of the tail that the law gives this degree or more."""
        return zeta(self.exponent, degree) / zeta(self.exponent, self.xmin)


@dataclass(frozen=True, eq=False)
class Distribution:
    values: Longs  # the degrees above zero that occur, ascending
    at_least: Longs  # how many nodes have each, or more
    nodes: int
    fit: PowerLaw | None

    @classmethod
    def of(cls, degrees: NDArray[Any]) -> Self:
        values, counts = np.unique(degrees[degrees > 0], return_counts=True)
        return cls(values.astype(np.int64), _tail_sums(counts), len(degrees), _best_fit(values, counts))

    @property
    def largest(self) -> int:
        return int(self.values.max(initial=0))


def _best_fit(values: Longs, counts: Longs) -> PowerLaw | None:
    """Of the fits from each degree up, the one nearest to its data. A tail has at least three values."""
    if len(values) < _FEWEST_VALUES:
        return None
    tails = _tail_sums(counts)
    exponents = _likeliest_exponents(values, _tail_sums(counts * np.log(values)) / tails)
    fits = []
    for first in np.flatnonzero(exponents[:-2] < _STEEPEST - 0.01):
        exponent, tail = float(exponents[first]), int(tails[first])
        law = PowerLaw(exponent, (exponent - 1) / tail**0.5, int(values[first]), tail, 0.0)
        gaps = law.at_least(values[first:]) - tails[first:] / tail
        fits.append(law._replace(distance=float(np.abs(gaps).max())))
    return min(fits, key=lambda law: law.distance, default=None)


def _likeliest_exponents(cutoffs: Longs, mean_logs: Doubles) -> Doubles:
    """The exact discrete likelihood is concave, so bisect on its slope, for every cut-off at once."""
    step = 1e-5
    low, high = np.full(len(cutoffs), 1 + 2 * step), np.full(len(cutoffs), _STEEPEST)
    for _ in range(32):
        middle = (low + high) / 2
        expected_logs = np.log(zeta(middle - step, cutoffs) / zeta(middle + step, cutoffs)) / (2 * step)
        too_flat = expected_logs > mean_logs
        low, high = np.where(too_flat, middle, low), np.where(too_flat, high, middle)
    return (low + high) / 2


def _tail_sums(values: NDArray[Any]) -> NDArray[Any]:
    return np.cumsum(values[::-1])[::-1]
