"""What TPA's samplers share: the first edge, the counts and the limits."""

import math
from abc import abstractmethod

import numpy as np

from streamgen.core.errors import RunError
from streamgen.core.events import Longs
from streamgen.core.seeds import stage_key
from streamgen.kernels.growth import tpa
from streamgen.kernels.sampling import weights
from streamgen.models.base import Setup, Source
from streamgen.models.growth.weighted import PairSet, weight_law
from streamgen.models.tpa.model import TPA

_TRIALS_A_CALL = 1 << 21
_MAX_REPEATS = 10**7


class TPASource(Source):
    def __init__(self, model: TPA, setup: Setup) -> None:
        self._node_limit = setup.nodes
        self._key, self._fitness_key = stage_key(setup.seed, "tpa"), stage_key(setup.seed, "fitness")
        self._law = weight_law(model.degree, model.aging)
        # Alpha on the kernels' scale, where g(1) is 1. At the cap it outweighs any graph beyond measure.
        self._virtual_weight = math.exp(min(math.log(model.alpha) - model.log_aging(1), 660.0))
        self._fitness = model.fitness_table()
        self._pairs = PairSet(model.simple, setup.memory)
        if setup.initial:
            self._pairs.add_graph(setup.initial, directed=False)
            self.position, self.nodes = setup.initial.edges, setup.initial.nodes
        elif model.simple:
            self._pairs.add(np.array([1]), np.array([0]))
        self._growth = growth = np.zeros(1, tpa.GROWTH)
        growth["fitness_key"], growth["edge_clock"] = self._fitness_key, model.clock == "edges"
        growth["edges"], growth["nodes"] = self.position or 1, self.nodes or 2
        growth["node_limit"] = setup.nodes or weights.MAX_NODES

    @abstractmethod
    def _grow(self, src: Longs, dst: Longs, trials: int) -> int:
        """Make room, and call the kernel."""

    def fill(self, src: Longs, dst: Longs) -> int:
        growth = self._growth[0]
        if self.position == 0:
            self._grow(src, dst, trials=0)  # compiled now, and not between edge 0 and edge 1
            src[0], dst[0], filled = 1, 0, 1
        else:
            self._check_limits(len(src))
            self._pairs.reserve(self.position + len(src))
            filled = self._grow(src, dst, _TRIALS_A_CALL)
        self.position, self.nodes = int(growth["edges"]), int(growth["nodes"])
        self.finished = self._node_limit is not None and self.nodes >= self._node_limit
        return filled

    def _check_limits(self, wanted: int) -> None:
        if self.nodes >= weights.MAX_NODES or self.position + wanted > weights.MAX_EDGES:
            raise RunError("stopped at tpa's limit of 2^32 nodes or 2^42 edges")
        if self._growth[0]["repeats"] > _MAX_REPEATS:
            raise RunError(
                f"stopped: {_MAX_REPEATS:,} draws in a row gave no edge, since a few nodes hold nearly "
                "all the weight. Raise --alpha, lower --degree, or leave out --simple and --sampler"
            )
