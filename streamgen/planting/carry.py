"""carry=PROPERTY: a value that flows along a pattern, and still follows the property's law."""

from collections.abc import Callable, Iterator, Mapping
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamgen.core.events import Field, Longs, null_mask
from streamgen.planting.options import Plant

# A property's stored columns for some ids.
Draw = Callable[[Longs], Mapping[str, NDArray[Any]]]

SAMPLE = 4096
MOST_CUT = 0.02  # of the value, at one step
# All the cuts of a pattern are within this share of the law's interquartile range, or low values would leak.
_MOST_SHIFT = 0.1
_MOST_NULLS = 0.1
_TRIES = 16


class Carrier:
    def __init__(self, plant: Plant, field: Field, draw: Draw) -> None:
        self._name, self._draw = field.name, draw
        sample = self._values(np.arange(SAMPLE))
        if len(sample) < (1 - _MOST_NULLS) * SAMPLE:
            raise plant.refusal(
                f"over {_MOST_NULLS:.0%} of the values of {field.name} are null, and a carried value never is, "
                "which would give it away; carry another"
            )
        low, high = np.quantile(sample, [0.25, 0.75], method="lower").tolist()
        self._spread, self._least = high - low, float(sample.min())
        self._decimals = next((places for places in range(13) if (sample.round(places) == sample).all()), 17)
        self._unit = 10.0**-self._decimals
        self._firsts = self._ordinary_values()

    def flow(self, steps: int, random: Callable[[], float]) -> list[float]:
        """An ordinary value, and then each a little below the last. None is outside the law's range."""
        for _ in range(_TRIES):
            values = [value := next(self._firsts)]
            for _ in range(steps - 1):
                cut = min(MOST_CUT * abs(value), _MOST_SHIFT * self._spread / steps)
                # A cut that would round to nothing is one unit, where that is small.
                least_cut = self._unit if self._unit <= min(MOST_CUT * abs(value), 2 * cut) else 0
                value = round(value - max(cut * (0.25 + 0.75 * random()), least_cut), self._decimals) + 0.0
                values.append(value)
            if value >= self._least:
                return values
        return [max(value, min(self._least, values[0])) for value in values]

    def _values(self, ids: Longs) -> NDArray[Any]:
        columns = self._draw(ids)
        values, nulls = columns[self._name], columns.get(null_mask(self._name))
        return values if nulls is None else values[~nulls]

    def _ordinary_values(self) -> Iterator[float]:
        for first in count(SAMPLE, SAMPLE):
            yield from self._values(np.arange(first, first + SAMPLE)).tolist()
