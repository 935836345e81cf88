"""Nodes that are weighed by their degree and a real-valued fitness, and do not age."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamgen.core.events import Longs
from streamgen.kernels.sampling import fitness, weights
from streamgen.models.growth.weighted import WeightedNodes, weight_law

_FITNESS_FORMS = {"constant": fitness.CONSTANT, "pareto": fitness.PARETO, "normal": fitness.NORMAL}


class RealWeights(NamedTuple):
    law: NDArray[Any]
    fitness: NDArray[Any]
    preference: Any  # kept, since the law holds only its address

    @classmethod
    def of(cls, power: float, preference: Any, form: str, mean: float, key: np.uint64) -> "RealWeights":
        """degree^power + fitness, or a compiled preference."""
        if preference:
            law = weight_law("power:1", form=weights.CUSTOM, function=preference.address)
        else:
            law = weight_law(f"power:{power}", form=weights.SUM)
        return cls(law, np.array([(key, _FITNESS_FORMS[form], mean)], fitness.FITNESS), preference)

    def add_nodes(self, sampler: WeightedNodes, degrees: Longs) -> None:
        node = 0
        while node < len(degrees):
            node = fitness.add_nodes(sampler.state, self.law, self.fitness, degrees, node)
            sampler.handle_alarm()
