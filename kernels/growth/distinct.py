"""BA's and DPA's growth loop on the exact sampler. A step's targets stay out until it ends, so none repeats."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.core.jit import kernel
from streamgen.kernels.growth.steps import begin_node_step, is_complete
from streamgen.kernels.growth.tpa import fitness_of
from streamgen.kernels.sampling.sampler import DRAWN, put, trial
from streamgen.kernels.sampling.weights import PRODUCT, new_real_record, new_record, node_of


@kernel
def grow(
    growths: NDArray[Any],
    samplers: NDArray[Any],
    laws: NDArray[Any],
    fitness_key: np.uint64,
    fitness: NDArray[np.float64],
    counts: NDArray[np.float64],
    held: NDArray[np.int64],
    src: NDArray[np.int64],
    dst: NDArray[np.int64],
    trials: int,
) -> int:
    """Add edges until the arrays are full, the trials are spent or the sampler raises an alarm.

    `held` is a stack of the records that are out, from row 1; held[0, 0] is its height.
    """
    growth, sampler, law = growths[0], samplers[0], laws[0]
    filled, height = 0, held[0, 0]
    for _ in range(trials):
        if filled == len(src) or sampler.alarm or is_complete(growth):
            break
        if not growth.owed:
            if height:
                put(sampler, law, growth.nodes, held[height, 0], held[height, 1])
                height -= 1
                continue
            begin_node_step(growth, counts)
            node, height = growth.nodes - 1, 1
            if law.form == PRODUCT:
                held[1, 0], held[1, 1] = new_record(
                    node, growth.owed, fitness_of(fitness_key, node, fitness), node
                )
            else:
                held[1, 0], held[1, 1] = new_real_record(node, growth.owed, 1.0)

        outcome, head, tail = trial(sampler, law, growth.nodes - 1, False)
        if outcome == DRAWN:
            height += 1
            held[height, 0], held[height, 1] = head, tail + 1
            src[filled], dst[filled] = growth.nodes - 1, node_of(head)
            filled += 1
            growth.edges += 1
            growth.owed -= 1
    held[0, 0] = height
    return filled
