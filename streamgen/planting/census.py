"""The memory in which the kernel counts the degrees and ages of the nodes at the ends of one type of edge."""

from collections.abc import Sequence

import numpy as np

from streamgen.core.memory import MemoryBudget
from streamgen.kernels.planting import census, state
from streamgen.models.base import Model


class Census:
    """In a typed graph, `type` is the index of the edge type, and `ends` are those of its node types."""

    def __init__(self, type: int | None, ends: Sequence[int], model: Model, memory: MemoryBudget) -> None:
        self.type, self.records = type, np.zeros(1, state.CENSUS)
        # A fixed set of nodes has no ages to follow, and edges all over it, so a table that fits the cache will do.
        bits = 21 if model.grows or model.recorded or type is not None else 19
        self._table = memory.zeros(1 << bits, np.int64)
        self._ring = memory.zeros(0 if type is None else census.RING, np.int64)
        record = self.records[0]
        record["type"], record["node_types"] = state.NONE if type is None else type, ends or 0
        record["table"], record["ring"] = self._table.ctypes.data, self._ring.ctypes.data
        record["ids_tell_age"], record["table_bits"] = model.grows, bits
        self._crowded = False

    def is_crowded(self) -> bool:
        self._crowded = self._crowded or 2 * int(np.count_nonzero(self._table)) > len(self._table)
        return self._crowded
