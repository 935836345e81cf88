"""Real-valued fitness, as Atwood, Ribeiro and Towsley draw it: a pure function of the node."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.core.jit import inline, kernel, outline
from streamgen.kernels.core.rng import normal, random_bits, unit
from streamgen.kernels.sampling.sampler import put
from streamgen.kernels.sampling.weights import new_real_record

CONSTANT, PARETO, NORMAL = range(3)
FITNESS = np.dtype([("key", np.uint64), ("form", np.int64), ("mean", np.float64)])


@inline
def record_of(fitness: Any, node: int, degree: int) -> tuple[int, int]:
    return new_real_record(node, degree, fitness.mean if fitness.form == CONSTANT else _drawn(fitness, node))


@outline
def _drawn(fitness: Any, node: int) -> float:
    bits = random_bits(fitness.key, 2 * node)
    if fitness.form == PARETO:
        return (fitness.mean - 1.0) * (1.0 - unit(bits)) ** (-1.0 / fitness.mean)
    return max(fitness.mean * (1.0 + normal(bits, random_bits(fitness.key, 2 * node + 1), 0.25)), 0.0)


@kernel
def add_nodes(
    samplers: NDArray[Any], laws: NDArray[Any], fitness: NDArray[Any], degrees: NDArray[np.int64], start: int
) -> int:
    """Put in the nodes of a starting graph, from `start` until an alarm. Returns the next node."""
    node = start
    while node < len(degrees) and not samplers[0].alarm:
        head, tail = record_of(fitness[0], node, degrees[node])
        put(samplers[0], laws[0], 0, head, tail)
        node += 1
    return node
