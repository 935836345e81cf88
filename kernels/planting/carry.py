"""A value that flows along a pattern, and still follows its property's law."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.core.jit import outline
from streamgen.kernels.core.machine import load_double
from streamgen.kernels.planting.state import chance

_MOST_CUT = 0.02  # of the value, at one step
# The most ordinary values that one pattern takes.
TRIES = 16


@outline
def flow(plant: Any, steps: NDArray[Any]) -> None:
    """An ordinary value, and then each a little below the last. None is outside the law's range."""
    unit = 1 / plant.scale
    for _ in range(TRIES):
        plant.values_left -= 1
        steps[0].value = value = load_double(plant.values + 8 * plant.values_left)
        for step in steps[1:]:
            cut = min(_MOST_CUT * abs(value), plant.most_shift / len(steps))
            # A cut that would round to nothing is one unit, where that is small.
            least_cut = unit if unit <= min(_MOST_CUT * abs(value), 2 * cut) else 0.0
            value -= max(cut * (0.25 + 0.75 * chance(plant)), least_cut)
            if abs(value) * plant.scale < 2.0**53:
                value = np.rint(value * plant.scale) / plant.scale + 0.0
            step.value = value
        if value >= plant.least_value:
            return
    for step in steps[1:]:
        step.value = max(step.value, min(plant.least_value, steps[0].value))
