"""BA and DPA by copying ends, or on the exact sampler."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamgen.core.distributions import Form
from streamgen.core.events import Doubles, Longs
from streamgen.core.seeds import stage_key
from streamgen.kernels.growth import distinct
from streamgen.models.ba.model import BA, DPA, DistinctLinksModel
from streamgen.models.base import Setup, Source
from streamgen.models.growth.linear_source import LinearSource
from streamgen.models.growth.real_weights import RealWeights
from streamgen.models.growth.stepped_source import TRIALS_A_CALL, SteppedSource
from streamgen.models.growth.weighted import WeightedNodes, smallest_weight_that_matters, weight_law

_OPENING = [(1, 0)]
# Copying compares a target with the step's earlier ones, so past this many the sampler is quicker.
_MOST_COPIED_LINKS = 64


def ba_source(model: BA, setup: Setup) -> Source:
    degrees, links = _degrees(setup), model.links
    isolated = 0 if model.preference else _isolated(degrees, model.power)
    if model.power == 1 and not model.preference and links.most <= _MOST_COPIED_LINKS:
        copying = LinearSource(model, setup, _OPENING, undirected=True)
        copying.take_distinct_steps(links, isolated)
        return copying
    if model.preference:
        weights = RealWeights.of(1, model.compiled_preference, "constant", 1, np.uint64(0))
        source = DistinctSource(model, setup, weights.law, isolated)
        weights.add_nodes(source.sampler, degrees)
    else:
        source = DistinctSource(model, setup, weight_law(f"power:{model.power}"), isolated)
        source.add_nodes(degrees, fitness=np.ones(1))
    return source


def dpa_source(model: DPA, setup: Setup) -> Source:
    degrees, most = _degrees(setup), model.links.most
    # A step may have to pass over every younger node, and the isolated ones among them, to find its last.
    oldest_needed = np.flatnonzero(degrees)[-most:][0] if degrees.any() else 0
    smallest = smallest_weight_that_matters(model, most + _isolated(degrees[oldest_needed:], 1))
    isolated = _isolated(degrees, Form.of(model.degree).args[0])
    source = DistinctSource(model, setup, weight_law(model.degree, model.aging), isolated, smallest)
    source.add_nodes(degrees, model.fitness_table())
    return source


def _degrees(setup: Setup) -> Longs:
    return setup.initial.in_degree + setup.initial.out_degree if setup.initial else np.ones(2, np.int64)


def _isolated(degrees: Longs, power: float) -> int:
    """How many nodes weigh nothing."""
    return int(np.count_nonzero(degrees == 0)) if power else 0


class DistinctSource(SteppedSource):
    def __init__(
        self,
        model: DistinctLinksModel,
        setup: Setup,
        law: NDArray[Any],
        isolated: int,
        smallest_weight: float = 0.0,
    ) -> None:
        super().__init__(model, setup, _OPENING, undirected=True)
        links = model.links
        self.take_distinct_steps(links, isolated)
        self.sampler = WeightedNodes(
            stage_key(setup.seed, "targets"), law, setup.memory, 0.0, smallest_weight
        )
        self._model = model  # it keeps a compiled preference alive
        self._fitness_key, self._fitness = stage_key(setup.seed, "fitness"), np.ones(1)
        self._held = np.zeros((links.most + 2, 2), np.int64)

    def add_nodes(self, degrees: Longs, fitness: Doubles) -> None:
        """Put in the starting graph. Its nodes, and later ones, draw their fitness from this table."""
        self._fitness = fitness
        self.sampler.add_nodes(self._fitness_key, fitness, degrees, np.arange(len(degrees)), len(degrees))

    def _grow(self, src: Longs, dst: Longs) -> int:
        self.sampler.handle_alarm()
        weights = (self.sampler.state, self.sampler.law, self._fitness_key, self._fitness)
        return distinct.grow(self._growths, *weights, self._counts, self._held, src, dst, TRIALS_A_CALL)
