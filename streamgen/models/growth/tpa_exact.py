"""TPA's source, on the exact sampler."""

import math
from typing import TYPE_CHECKING

import numpy as np

from streamgen.errors import RunError
from streamgen.events import Longs
from streamgen.kernels import tpa, weights
from streamgen.models.base import Setup, Source
from streamgen.models.growth.weighted import PairSet, WeightedNodes, smallest_weight_that_matters, weight_law
from streamgen.seeds import stage_key

if TYPE_CHECKING:
    from streamgen.models.growth.tpa import TPA

_TRIALS_A_CALL = 1 << 21
_MAX_REPEATS = 10**7


def virtual_weight(model: "TPA") -> float:
    """Alpha on the kernels' scale, where g(1) is 1. At the cap it outweighs any graph beyond measure."""
    return math.exp(min(math.log(model.alpha) - model.log_aging(1), 660.0))


class ExactSource(Source):
    def __init__(self, model: "TPA", setup: Setup) -> None:
        initial, edge_clock = setup.initial, model.clock == "edges"
        self._node_limit = setup.nodes
        self._fitness = model.fitness_table()
        self._pairs = PairSet(model.simple, setup.memory)
        if initial is None:
            degrees, births, edges = np.ones(2, np.int64), np.zeros(2, np.int64), 1
            if model.simple:
                self._pairs.add(np.array([1]), np.array([0]))
        else:
            degrees, births, edges = initial.in_degree + initial.out_degree, initial.births, initial.edges
            self._pairs.add_graph(initial, directed=False)
            self.position, self.nodes = edges, initial.nodes
        if not edge_clock:
            births = np.arange(len(degrees))
        now = edges if edge_clock else len(degrees)

        youngest = now - int(births[np.flatnonzero(degrees)[-1]])
        self._weighted = WeightedNodes(
            stage_key(setup.seed, "tpa"),
            weight_law(model.degree, model.aging),
            setup.memory,
            virtual_weight(model),
            smallest_weight_that_matters(model, youngest + 1, model.alpha),
        )
        fitness_key = stage_key(setup.seed, "fitness")
        self._weighted.add_nodes(fitness_key, self._fitness, degrees, births, now)
        self._growth = growth = np.zeros(1, tpa.GROWTH)
        growth["fitness_key"], growth["edge_clock"] = fitness_key, edge_clock
        growth["edges"], growth["nodes"] = edges, len(degrees)
        growth["node_limit"] = setup.nodes or weights.MAX_NODES
        self._grow(degrees[:0], degrees[:0], trials=0)  # compiled now, and not between edge 0 and edge 1

    def fill(self, src: Longs, dst: Longs) -> int:
        growth = self._growth[0]
        if self.position == 0:
            src[0], dst[0], filled = 1, 0, 1
        else:
            self._check_limits(len(src))
            self._weighted.attend()
            self._pairs.reserve(self.position + len(src))
            filled = self._grow(src, dst, _TRIALS_A_CALL)
        self.position, self.nodes = int(growth["edges"]), int(growth["nodes"])
        self.finished = self._node_limit is not None and self.nodes >= self._node_limit
        return filled

    def _grow(self, src: Longs, dst: Longs, trials: int) -> int:
        arrays = (self._weighted.state, self._weighted.law, self._fitness, self._pairs.table)
        return tpa.grow(self._growth, *arrays, src, dst, trials)

    def _check_limits(self, wanted: int) -> None:
        if self.nodes >= weights.MAX_NODES or self.position + wanted > weights.MAX_EDGES:
            raise RunError("stopped at tpa's limit of 2^32 nodes or 2^42 edges")
        if self._growth[0]["repeats"] > _MAX_REPEATS:
            raise RunError(
                f"--simple: {_MAX_REPEATS:,} draws in a row gave pairs that are already joined. "
                "Raise --alpha, lower --degree, or drop --simple"
            )
