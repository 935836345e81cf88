"""The linear models' source, and the history of edges that it copies from."""

import numpy as np
from numpy.typing import NDArray

from streamgen.core.events import Longs
from streamgen.core.memory import SYSTEM_IS_FULL, MemoryBudget, MemoryLimitReached
from streamgen.kernels.growth import linear
from streamgen.models.base import Setup
from streamgen.models.growth.stepped import SteppedModel
from streamgen.models.growth.stepped_source import Edges, SteppedSource

_PLANS_A_CALL = 1 << 13
_HUGE_PAGE = 2 << 20


class EdgeHistory:
    """Room for edges, in pages, so that growing copies nothing. Memory is touched only as it is filled."""

    def __init__(self, memory: MemoryBudget) -> None:
        self.addresses = np.empty(0, np.int64)
        self._memory, self._claimed = memory, 0
        self._pages: list[NDArray[np.uint8]] = []

    def reserve(self, edges: int) -> None:
        if edges > self._claimed:
            self._memory.claim(linear.EDGE_BYTES * (edges - self._claimed))
            self._claimed = edges
        while len(self._pages) * linear.PAGE_EDGES <= edges:
            try:
                page = np.empty(linear.EDGE_BYTES * linear.PAGE_EDGES + _HUGE_PAGE, np.uint8)
            except MemoryError:
                raise MemoryLimitReached(SYSTEM_IS_FULL) from None
            start = page.ctypes.data + -page.ctypes.data % _HUGE_PAGE
            earlier = linear.EDGE_BYTES * linear.PAGE_EDGES * len(self._pages)
            self.addresses = np.append(self.addresses, start - earlier)
            self._pages.append(page)


class LinearSource(SteppedSource):
    def __init__(self, model: SteppedModel, setup: Setup, opening: Edges, undirected: bool = False) -> None:
        super().__init__(model, setup, opening, undirected)
        graph = self._starting_graph
        self._history = EdgeHistory(setup.memory)
        self._history.reserve(graph.edges)
        linear.record_degrees(self._history.addresses, graph.out_degree, graph.in_degree)

    def _grow(self, src: Longs, dst: Longs) -> int:
        self._history.reserve(int(self._growth["edges"]) + len(src))
        arrays = (self._history.addresses, self._counts, self._pairs.table)
        return linear.grow(self._growths, *arrays, src, dst, _PLANS_A_CALL)
