"""TPA with its young nodes and its virtual node kept out of the exact sampler."""

import numpy as np

from streamgen.core.events import Longs
from streamgen.core.seeds import stage_key
from streamgen.kernels.growth import tpa_tiered
from streamgen.kernels.sampling import young
from streamgen.models.base import Setup
from streamgen.models.tpa.exact import ExactSource
from streamgen.models.tpa.model import TPA


class TieredSource(ExactSource):
    """The starting graph's nodes all begin in the sampler, whatever their age."""

    def __init__(self, model: TPA, setup: Setup) -> None:
        super().__init__(model, setup, with_virtual=False)
        # The young tier takes the swings, so a table may last longer and keep more slots spare.
        self._weighted.state["table_life"], self._weighted.state["spare_share"] = 1 << 14, 2.0**-7
        self._young = tier = np.zeros(1, young.YOUNG)
        tier["key"], tier["virtual_weight"] = stage_key(setup.seed, "tiers"), self._virtual_weight
        tier["head"] = young.NOBODY

    def _grow(self, src: Longs, dst: Longs, trials: int) -> int:
        self._weighted.handle_alarm()
        arrays = (self._young, self._weighted.state, self._law, self._fitness, self._pairs.table)
        return tpa_tiered.grow(self._growth, *arrays, src, dst, trials)
