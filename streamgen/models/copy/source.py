"""The copy model's edges in one process."""

import contextlib
from functools import partial

import numpy as np

from streamgen.core.events import Longs
from streamgen.core.memory import MemoryLimitReached
from streamgen.kernels.ranged import copy_chains, copy_model
from streamgen.models.base import Setup
from streamgen.models.copy.model import Copy
from streamgen.models.ranged.base import CountedSource, RangedSource

_FIRST_ROOM = 1 << 16


def copy_source(model: Copy, setup: Setup) -> CountedSource:
    return (SimpleSource if model.simple else RecomputedSource)(model, setup)


class RecomputedSource(RangedSource):
    def __init__(self, model: Copy, setup: Setup) -> None:
        self._model = model
        scratch = np.empty((copy_chains.SCRATCH_ROWS, copy_chains.BLOCK), np.uint64)
        compute = partial(copy_chains.recompute, *model.law(setup.seed), scratch)
        super().__init__(compute, model.edges_of(setup.nodes), model.x)

    def nodes_after(self, edges: int) -> int:
        return self._model.nodes_of(edges)


class SimpleSource(CountedSource):
    def __init__(self, model: Copy, setup: Setup) -> None:
        self._model, self._law, self._memory = model, model.law(setup.seed), setup.memory
        self._slots = np.empty(0, np.int64)
        super().__init__(model.edges_of(setup.nodes), model.x)

    def nodes_after(self, edges: int) -> int:
        return self._model.nodes_of(edges)

    def fill(self, src: Longs, dst: Longs) -> int:
        first = self.position
        if first == len(self._slots):
            self._slots = self._grown()
        # An attempt is compared with up to x values, and this call must not take long.
        count = min(len(src), len(self._slots) - first, (1 << 26) // self._model.x)
        copy_model.extend_simple(*self._law, self._slots, first, first + count)
        copy_model.sources(self._model.x, first, src[:count])
        dst[:count] = self._slots[first : first + count]
        self.move_to(first + count)
        return count

    def _grown(self) -> Longs:
        """Room for every edge at once where that fits. If not, another stop condition may come in time."""
        if self.total is not None:
            with contextlib.suppress(MemoryLimitReached):
                return self._memory.grown(self._slots, self.total)
        return self._memory.grown(self._slots, self.position + self.room(max(self.position, _FIRST_ROOM)))
