"""carry=PROPERTY: the ordinary values that patterns begin with, and what the kernel must know of their law."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamgen.core.events import Doubles, Field, Longs, null_mask
from streamgen.kernels.planting import carry as kernel
from streamgen.planting.options import Plant

# A property's stored columns for some ids.
Draw = Callable[[Longs], Mapping[str, NDArray[Any]]]

_SAMPLE = 4096
# All the cuts of a pattern are within this share of the law's interquartile range, or low values would leak.
_MOST_SHIFT = 0.1
_MOST_NULLS = 0.1


class Carrier:
    """`record` is the plant's, in the kernel."""

    def __init__(self, plant: Plant, field: Field, draw: Draw, record: Any) -> None:
        self._name, self._draw, self._record, self._drawn = field.name, draw, record, 0
        sample = self._next_values()
        if len(sample) < (1 - _MOST_NULLS) * _SAMPLE:
            raise plant.refusal(
                f"over {_MOST_NULLS:.0%} of the values of {field.name} are null, and a carried value never is, "
                "which would give it away; carry another"
            )
        low, high = np.quantile(sample, [0.25, 0.75], method="lower").tolist()
        record["most_shift"], record["least_value"] = _MOST_SHIFT * (high - low), sample.min()
        decimals = next((places for places in range(13) if (sample.round(places) == sample).all()), 17)
        record["scale"] = 10.0**decimals
        self.refill()

    def refill(self) -> None:
        while self._record["values_left"] < kernel.TRIES:
            self._values = self._next_values()
            self._record["values"], self._record["values_left"] = self._values.ctypes.data, len(self._values)

    def _next_values(self) -> Doubles:
        columns = self._draw(np.arange(self._drawn, self._drawn + _SAMPLE))
        self._drawn += _SAMPLE
        values, nulls = columns[self._name].astype(np.float64), columns.get(null_mask(self._name))
        return values if nulls is None else values[~nulls]
