"""How long nodes wait for their next edge, by degree and age. Time is counted in edges."""

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.core.jit import inline, kernel
from streamgen.kernels.core.machine import leading_zeros

# The columns of a node's state.
DEGREE, BORN, LAST_EDGE = range(3)
# The layers of the tally. Each is indexed by floor(log2 degree), then floor(log2 age).
GAINED, WAITED, WAITED_TIMES_DEGREE, WAITED_TIMES_AGE = range(4)


@kernel
def tally_attachment(
    ends: NDArray[np.int32], first: int, nodes: NDArray[np.int32], tally: NDArray[np.float64]
) -> None:
    """From edge `first` on, count at each edge the nodes that exist, and those of them that it joins."""
    edges = len(ends) // 2
    for edge in range(edges):
        for side in range(2):
            node = nodes[ends[2 * edge + side]]
            if node[DEGREE] == 0:
                node[BORN] = edge
            elif edge >= first and node[LAST_EDGE] < edge:  # a loop joins its node once
                _add_wait(tally, node, first, edge + 1)
                tally[GAINED, _log2(node[DEGREE]), _log2(edge - node[BORN])] += 1
            node[DEGREE] += 1
            node[LAST_EDGE] = edge
    for index in range(len(nodes)):
        _add_wait(tally, nodes[index], first, edges)


@inline
def _add_wait(tally: NDArray[np.float64], node: NDArray[np.int32], first: int, stop: int) -> None:
    age, last_age = max(node[LAST_EDGE] + 1, first) - node[BORN], stop - 1 - node[BORN]
    row = _log2(node[DEGREE])
    while age <= last_age:
        column = _log2(age)
        until = min((2 << column) - 1, last_age)
        waited = float(until - age + 1)
        tally[WAITED, row, column] += waited
        tally[WAITED_TIMES_DEGREE, row, column] += waited * node[DEGREE]
        tally[WAITED_TIMES_AGE, row, column] += waited * (age + until) / 2
        age = until + 1


@inline
def _log2(value: int) -> int:
    return 63 - leading_zeros(np.int64(value))
