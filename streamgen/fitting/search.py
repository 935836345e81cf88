"""Least squares for a simulation whose result is noisy.

A derivative from two close runs would be all noise. So each round runs a cloud of settings, fits a plane through
their misses, and lets SciPy find the best point of that plane nearby.
"""

import math
import os
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize, special

from streamgen.core.events import Doubles

# From the knobs' values and a seed to the misses of one run.
Trial = Callable[[dict[str, float], int], Doubles]

# The size of each round's cloud, in steps.
_RADII = (1.0, 1.0, 1.0, 0.8, 0.7, 0.6, 0.5, 0.5)
# Moves of these lengths, in radii, are each tried with a few seeds, and the best is kept.
_STRIDES, _REPEATS = (0.7, 2.0), 2
# A miss beyond this counts in proportion and not by its square, so one that cannot be mended spoils no other.
_TOLERATED, _REWEIGHTINGS = 0.05, 6
# The cost of a step away from the first guess, and of a step in one round. They hold knobs that change nothing.
_PULL, _DRAG = 0.005, 0.025
CORRECTIONS, _FIRST_REACH = 6, 1.5
_THREADS = 8


class Knob(NamedTuple):
    """A number to search for. It moves by the logarithm of its distance from `origin`, or of its odds."""

    start: float
    low: float
    high: float
    step: float = 0.4
    origin: float | None = None

    def place(self, value: float) -> float:
        value = min(max(value, self.low), self.high)
        if self.origin is None:
            return float(special.logit((value + 0.02) / 1.04)) / self.step
        return math.log(value - self.origin) / self.step

    def value(self, place: float) -> float:
        if self.origin is None:
            value = float(special.expit(place * self.step)) * 1.04 - 0.02
        else:
            value = math.exp(place * self.step) + self.origin
        return min(max(round(value, 9), self.low), self.high)


def _places(knobs: Mapping[str, Knob]) -> Doubles:
    """A row of the knobs' starts, one of their lowest places and one of their highest."""
    return np.array([[knob.place(value) for value in knob[:3]] for knob in knobs.values()]).T


class Search:
    def __init__(self, knobs: Mapping[str, Knob], seed: int) -> None:
        self._knobs, self._random = knobs, np.random.default_rng(seed)
        self._start, self._low, self._high = _places(knobs)
        self._best, self._slopes = self._start, np.empty(0)
        # Its columns are orthogonal, so every run tells of every knob.
        self._pattern = linalg.hadamard(1 << len(knobs).bit_length())[:, 1:]

    @property
    def values(self) -> dict[str, float]:
        return self._values_at(self._best)

    @property
    def runs_to_explore(self) -> int:
        return len(_RADII) * (len(self._pattern) + len(_STRIDES) * _REPEATS) + _REPEATS

    def explore(self, trial: Trial) -> None:
        here = self._run(trial, np.tile(self._best, (_REPEATS, 1))).mean(axis=0)
        for turn, radius in enumerate(_RADII):
            columns = self._random.permutation(self._pattern.shape[1])[: len(self._knobs)]
            signs = self._pattern[:, columns] * self._random.choice([-1, 1], len(columns))
            cloud = np.clip(self._best + radius * signs, self._low, self._high)
            misses = self._run(trial, cloud)
            slopes = np.linalg.lstsq(cloud - cloud.mean(axis=0), misses - misses.mean(axis=0))[0]
            # Earlier slopes still roughly hold, and averaging them lowers the noise.
            self._slopes = (self._slopes + slopes) / 2 if turn else slopes
            places = np.array([self._moved(here, radius * stride) for stride in _STRIDES])
            tried = (
                self._run(trial, places.repeat(_REPEATS, axis=0))
                .reshape(len(places), _REPEATS, -1)
                .mean(axis=1)
            )
            best = np.argmin(list(map(self._cost, places, tried)))
            self._best, here = places[best], tried[best]

    def carry_over(self, knobs: Mapping[str, Knob]) -> None:
        """Go on to a like problem. Each knob keeps its distance from its start."""
        found = self._best - self._start
        self._knobs, (self._start, self._low, self._high) = knobs, _places(knobs)
        self._best = np.clip(self._start + found, self._low, self._high)

    def correct(self, trial: Trial, runs: int) -> None:
        """Make `CORRECTIONS` trials of some runs each, by the slopes that `explore` found, and keep what helps."""
        place, reach, here = self._best, _FIRST_REACH, None
        for _ in range(CORRECTIONS):
            misses = self._run(trial, np.tile(place, (runs, 1))).mean(axis=0)
            if here is None or self._cost(place, misses) < self._cost(self._best, here):
                self._best, here = place, misses
            else:
                reach /= 2
            place = self._moved(here, reach)

    def _cost(self, place: Doubles, misses: Doubles) -> float:
        terms = np.append(misses, _PULL * (place - self._start)) / _TOLERATED
        return float((np.sqrt(1 + terms**2) - 1).sum())

    def _run(self, trial: Trial, places: Doubles) -> Doubles:
        seeds = self._random.integers(2**32, size=len(places)).tolist()
        with ThreadPoolExecutor(min(_THREADS, os.cpu_count() or 1)) as pool:
            return np.array(list(pool.map(trial, map(self._values_at, places), seeds)))

    def _moved(self, misses: Doubles, reach: float) -> Doubles:
        """The best place by the slopes, within about `reach` steps for each knob."""
        each, weights = np.eye(len(self._knobs)), np.ones(len(misses))
        bounds = np.maximum(self._low - self._best, -reach), np.minimum(self._high - self._best, reach)
        for _ in range(_REWEIGHTINGS):  # least squares, reweighted until it minimises `_cost`
            matrix = np.vstack([(self._slopes * weights).T, _PULL * each, _DRAG / reach * each])
            offset = np.concatenate(
                [misses * weights, _PULL * (self._best - self._start), np.zeros(len(each))]
            )
            move = optimize.lsq_linear(matrix, -offset, bounds, method="bvls").x
            weights = (1 + ((misses + move @ self._slopes) / _TOLERATED) ** 2) ** -0.25
        return np.clip(self._best + move, self._low, self._high)

    def _values_at(self, places: Doubles) -> dict[str, float]:
        return {
            name: knob.value(place) for (name, knob), place in zip(self._knobs.items(), places, strict=True)
        }
