"""TPA on the exact sampler."""

import numpy as np

from streamgen.core.events import Longs
from streamgen.kernels.growth import tpa
from streamgen.models.base import Setup
from streamgen.models.growth.weighted import WeightedNodes, smallest_weight_that_matters
from streamgen.models.tpa.base_source import TPASource
from streamgen.models.tpa.model import TPA


class ExactSource(TPASource):
    def __init__(self, model: TPA, setup: Setup, with_virtual: bool = True) -> None:
        """Without `with_virtual`, a subclass draws the virtual node itself."""
        super().__init__(model, setup)
        degrees, births, now = np.ones(2, np.int64), np.zeros(2, np.int64), 1
        if graph := setup.initial:
            degrees, births, now = graph.in_degree + graph.out_degree, graph.births, graph.edges
        if model.clock == "nodes":
            births, now = np.arange(len(degrees)), len(degrees)
        youngest = now - int(births[np.flatnonzero(degrees)[-1]])
        smallest = smallest_weight_that_matters(model, youngest + 1, model.alpha)
        virtual_weight = self._virtual_weight if with_virtual else 0.0
        self._weighted = WeightedNodes(self._key, self._law, setup.memory, virtual_weight, smallest)
        self._weighted.add_nodes(self._fitness_key, self._fitness, degrees, births, now)

    def _grow(self, src: Longs, dst: Longs, trials: int) -> int:
        self._weighted.handle_alarm()
        arrays = (self._weighted.state, self._law, self._fitness, self._pairs.table)
        return tpa.grow(self._growth, *arrays, src, dst, trials)
