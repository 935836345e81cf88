"""TPA's growth loop on two tiers: the young nodes, and the exact sampler for the rest."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.core.jit import kernel
from streamgen.kernels.growth.tpa import clock, count_edge, new_node
from streamgen.kernels.sampling.sampler import DRAWN, MISSED, VIRTUAL
from streamgen.kernels.sampling.weights import node_of
from streamgen.kernels.sampling.young import admit, put_back, tiered_trial, weigh


@kernel
def grow(
    growths: NDArray[Any],
    youngs: NDArray[Any],
    samplers: NDArray[Any],
    laws: NDArray[Any],
    fitness: NDArray[np.float64],
    pairs: NDArray[np.int64],
    src: NDArray[np.int64],
    dst: NDArray[np.int64],
    trials: int,
) -> int:
    """Add edges until the arrays are full, the trials are spent or the sampler raises an alarm."""
    growth, young, sampler, law = growths[0], youngs[0], samplers[0], laws[0]
    first, first_head, first_tail = growth.first, growth.first_head, growth.first_tail
    now, filled = clock(growth), 0
    for _ in range(trials):
        if sampler.alarm:
            break
        outcome, head, tail = tiered_trial(young, sampler, law, now, first != VIRTUAL)
        if outcome == MISSED:
            continue
        if first == MISSED:
            first, first_head, first_tail = outcome, head, tail
            continue

        is_new = first != DRAWN or outcome != DRAWN
        if is_new:
            if first == DRAWN:
                head, tail = first_head, first_tail
            first_head, first_tail = new_node(growth, fitness, now)
        first = MISSED
        src[filled], dst[filled] = source, target = node_of(first_head), node_of(head)
        added = count_edge(growth, pairs, source, target)
        now = clock(growth)
        put_back(young, sampler, law, now, head, tail + added)
        if is_new:
            admit(young, sampler, law, now, first_head, first_tail + added)
        else:
            put_back(young, sampler, law, now, first_head, first_tail + added)
        weigh(young, law, now)
        filled += added
        if filled == len(src) or growth.nodes >= growth.node_limit:
            break
    growth.first, growth.first_head, growth.first_tail = first, first_head, first_tail
    return filled
