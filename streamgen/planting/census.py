"""The degrees and ages of the nodes at the ends of one type of edge, up to the planter's present position."""

from bisect import bisect_left

import numpy as np

from streamgen.core.events import Longs
from streamgen.core.memory import MemoryBudget
from streamgen.kernels.planting import census as kernel
from streamgen.planting.window import MASK, SHIFT, Window


class Census:
    def __init__(
        self, window: Window, type: int | None, ids_tell_age: bool, two_types: bool, memory: MemoryBudget
    ) -> None:
        self._window, self._type = window, type
        state = np.zeros(kernel.STATE, np.int64)
        state[[kernel.IDS_TELL_AGE, kernel.TWO_TYPES, kernel.ALL_SHOWN]] = (
            ids_tell_age,
            two_types,
            type is not None,
        )
        table = memory.zeros(2 << kernel.TABLE_BITS, np.int64).reshape(-1, 2)
        # The first arguments of every kernel.
        self.arrays = table, np.zeros((2, kernel.FEATURES, kernel.RECENT), np.int64), state
        # The type's edges in one block, and how many of them are counted.
        self._block, self.ends, self.at = 0, self._ends_in(0), 0

    def advance(self, position: int) -> None:
        """Count the model's edges before this position."""
        while self._block < position >> SHIFT and self._block + 1 in self._window.blocks:
            self._count(len(self.ends[0]))
            self._block += 1
            self.ends, self.at = self._ends_in(self._block), 0
        if self._block == position >> SHIFT:
            row = position & MASK
            self._count(row if self._type is None else bisect_left(self._rows, row))

    def _count(self, end: int) -> None:
        if end > self.at:
            kernel.count_edges(*self.arrays, *self.ends, self.at, end)
            self.at = end

    def _ends_in(self, number: int) -> tuple[Longs, Longs]:
        block = self._window.blocks[number]
        src, dst = block.columns["src"], block.columns["dst"]
        if self._type is None:
            return src, dst
        self._rows = block.rows(self._type)
        return src[rows := np.asarray(self._rows)], dst[rows]
