"""A node's record, and the weight by which it is drawn.

A record is two words, so that four fit a cache line:

    head   id (32 bits) | fitness (10) | upper half of birth (22)
    tail   degree (42) | lower half of birth (22)

Models without ageing may keep a float32 fitness in place of the integer one and the birth.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.core.jit import inline, kernel, outline
from streamgen.kernels.core.machine import call_function, double_bits

MAX_NODES = 1 << 32
MAX_EDGES = (1 << 42) - 1  # also the largest degree, and the mask that reads it
MAX_WEIGHT = 1e280

# f(degree) · integer fitness; f(degree) + real fitness; a user's function of degree and real fitness.
PRODUCT, SUM, CUSTOM = range(3)
POWER_DEGREE, LOG_DEGREE = range(2)
NO_AGING, POWER_AGING, EXP_AGING, LOGNORMAL_AGING = range(4)

_TABLED_DEGREES = 4096
# Ages are binned by their leading bits as a double: 32 bins to a doubling, and exact up to 64.
_AGE_SHIFT = 52 - 5
_FIRST_AGE_BIN = 1023 << 5
_AGE_BINS = 44 << 5

LAW = np.dtype(
    [
        ("form", np.int64),
        ("function", np.int64),
        ("degree_form", np.int64),
        ("degree_power", np.float64),
        ("aging_form", np.int64),
        ("aging_rate", np.float64),
        ("by_degree", np.float64, (_TABLED_DEGREES,)),
        ("by_degree_bin", np.float64, (_AGE_BINS,)),  # f at the start of each bin, binned as ages are
        ("by_age", np.float64, (2 * _AGE_BINS,)),  # for each bin, the highest and the lowest g in it
    ]
)


@inline
def new_record(node: int, degree: int, fitness: int, birth: int) -> tuple[int, int]:
    return node | (fitness << 32) | (birth >> 22 << 42), degree | (birth << 42)


@inline
def new_real_record(node: int, degree: int, fitness: float) -> tuple[int, int]:
    return node | (int(np.float32(fitness).view(np.int32)) << 32), degree


@inline
def node_of(head: int) -> int:
    return head & 0xFFFFFFFF


@inline
def birth_of(head: int, tail: int) -> int:
    return ((head >> 42 & 0x3FFFFF) << 22) | (tail >> 42 & 0x3FFFFF)


@inline
def ageless_weight(law: Any, head: int, tail: int) -> float:
    degree = tail & MAX_EDGES
    if law.form == PRODUCT:
        return by_degree(law, degree) * (head >> 32 & 0x3FF)
    fitness = float(np.int32(head >> 32).view(np.float32))
    if law.form == SUM:
        return by_degree(law, degree) + fitness
    return call_function(law.function, float(degree), fitness)


@inline
def ageless_bounds(law: Any, head: int, tail: int) -> tuple[float, float]:
    """Bounds on `ageless_weight`, upper first, which spare a hub its pow. With ageing, both are exact."""
    degree = tail & MAX_EDGES
    if degree < _TABLED_DEGREES or law.form == CUSTOM or law.aging_form != NO_AGING:
        weight = ageless_weight(law, head, tail)
        return weight, weight
    index = np.uint64((double_bits(float(degree)) >> _AGE_SHIFT) - _FIRST_AGE_BIN)
    high, low = law.by_degree_bin[index + np.uint64(1)], law.by_degree_bin[index]
    if law.form == PRODUCT:
        return high * (head >> 32 & 0x3FF), low * (head >> 32 & 0x3FF)
    fitness = float(np.int32(head >> 32).view(np.float32))
    return high + fitness, low + fitness


@inline
def by_degree(law: Any, degree: int) -> float:
    if degree < _TABLED_DEGREES:
        return law.by_degree[np.uint64(degree)]
    return _degree_factor(law, degree)


@inline
def age_bounds(law: Any, age: int) -> tuple[float, float]:
    """Bounds on g(age), upper first. They decide nearly every trial without a log or an exp."""
    index = np.uint64(2 * ((double_bits(float(age)) >> _AGE_SHIFT) - _FIRST_AGE_BIN))
    return law.by_age[index], law.by_age[index + np.uint64(1)]


@outline
def by_age(law: Any, age: float) -> float:
    """g(age) / g(1). The youngest node then has factor 1, and steep ageing underflows as late as it can."""
    if law.aging_form == POWER_AGING:
        return age**-law.aging_rate
    if law.aging_form == EXP_AGING:
        return math.exp(-law.aging_rate * (age - 1.0))
    if law.aging_form == LOGNORMAL_AGING:
        return math.exp(-law.aging_rate * (math.log(age + 1.0) ** 2 - math.log(2.0) ** 2))
    return 1.0


@outline
def _degree_factor(law: Any, degree: int) -> float:
    base = math.log(degree + 1.0) if law.degree_form == LOG_DEGREE else float(degree)
    return base if law.degree_power == 1.0 else base**law.degree_power


@kernel
def fill_tables(laws: NDArray[Any]) -> None:
    """Done here and not in NumPy, whose vector maths rounds differently from one processor to the next."""
    law = laws[0]
    for degree in range(_TABLED_DEGREES):
        law.by_degree[degree] = _degree_factor(law, degree)
    for index in range(_AGE_BINS):
        step = 2.0 ** (index // 32 - 5)
        youngest = (32 + index % 32) * step
        law.by_degree_bin[index] = _degree_factor(law, int(youngest))
        law.by_age[2 * index] = by_age(law, youngest)
        law.by_age[2 * index + 1] = by_age(law, max(youngest, youngest + step - 1.0))
