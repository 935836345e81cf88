"""The memory behind the exact sampler and the pair set: kernels ask for room, and this gives it."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamgen.core.distributions import Form
from streamgen.core.errors import RunError, UsageError
from streamgen.core.events import Longs
from streamgen.core.memory import MemoryBudget
from streamgen.kernels.core import pairs
from streamgen.kernels.growth import tpa
from streamgen.kernels.sampling import classes, weights
from streamgen.models.growth.attachment import AttachmentModel
from streamgen.models.initial import InitialGraph

BAD_WEIGHT = f"a node's weight is negative, not a number, or above {weights.MAX_WEIGHT:g}"
NO_WEIGHT = "no node is left with a weight above zero, so no further edge can be drawn"

_FIRST_CAPACITY = 16
# Both are part of every stream.
_TABLE_LIFE, _SPARE_SHARE = 8192, 2.0**-9
_AGING_FORMS = {
    "none": weights.NO_AGING,
    "power": weights.POWER_AGING,
    "exp": weights.EXP_AGING,
    "lognormal": weights.LOGNORMAL_AGING,
}
_LOG_SMALLEST_WEIGHT = math.log(1e-280)


def weight_law(
    degree: str, aging: str = "none", form: int = weights.PRODUCT, function: int = 0
) -> NDArray[Any]:
    """The kernels' view of a weight function, from options such as `power:1` and `exp:0.1`."""
    by_degree, by_age = Form.of(degree), Form.of(aging)
    law = np.zeros(1, weights.LAW)
    law["form"], law["function"] = form, function
    law["degree_form"] = weights.LOG_DEGREE if by_degree.name == "log" else weights.POWER_DEGREE
    law["degree_power"] = by_degree.args[0]
    law["aging_form"] = _AGING_FORMS[by_age.name]
    law["aging_rate"] = by_age.args[0] if by_age.args else 0.0
    weights.fill_tables(law)
    return law


def smallest_weight_that_matters(model: AttachmentModel, age: int, rival: float = 1.0) -> float:
    """A weight that 2^32 nodes together cannot make felt beside `rival`, or beside a new node of this age."""
    log_weight = math.log(min(rival, 1.0)) + model.log_aging(age) - model.log_aging(1) - 64 * math.log(2)
    if log_weight < _LOG_SMALLEST_WEIGHT:
        raise UsageError(
            f"--aging {model.aging}: too steep; a node of age {age:,} must still be drawn, and its weight "
            "is too small for a double. Use gentler ageing"
        )
    return math.exp(log_weight)


class WeightedNodes:
    """One sampler. Pass `state` and `law` to a kernel, and call `handle_alarm` whenever it returns."""

    def __init__(
        self,
        key: np.uint64,
        law: NDArray[Any],
        memory: MemoryBudget,
        virtual_weight: float = 0.0,
        smallest_weight: float = 0.0,
    ) -> None:
        self.law = law
        self.state = np.zeros(1, classes.SAMPLER)
        self._memory = memory
        self._fields = fields = self.state[0]
        fields["key"], fields["virtual_weight"] = key, virtual_weight
        if smallest_weight:
            fields["floor"] = (math.frexp(smallest_weight)[1] + 1023) * classes.CLASSES_A_DOUBLING
        fields["table_life"], fields["spare_share"] = _TABLE_LIFE, _SPARE_SHARE
        fields["lowest"] = classes.CLASSES
        # Every class starts in a row of one block, and gets an array of its own when it outgrows that.
        block = memory.zeros(classes.CLASSES * _FIRST_CAPACITY, f"V{classes.RECORD_BYTES}")
        self._rows = block.reshape(classes.CLASSES, _FIRST_CAPACITY)
        self._outgrown: dict[int, NDArray[Any]] = {}
        fields["address"] = block.ctypes.data + self._rows[0].nbytes * np.arange(classes.CLASSES)
        fields["capacity"] = _FIRST_CAPACITY

    def handle_alarm(self) -> None:
        """Answer the sampler's alarm, if it raised one."""
        fields = self._fields
        if fields["alarm"] == classes.BAD_WEIGHT:
            raise RunError(BAD_WEIGHT)
        if fields["alarm"] == classes.NO_WEIGHT:
            raise RunError(NO_WEIGHT)
        if fields["alarm"] == classes.CLASS_FULL:
            for cls in np.flatnonzero(fields["count"] + classes.HEADROOM >= fields["capacity"]).tolist():
                records = self._outgrown.get(cls, self._rows[cls])
                factor = 4 if len(records) < 1 << 16 else 1.5
                self._outgrown[cls] = records = self._memory.grown(records, int(len(records) * factor))
                fields["address"][cls], fields["capacity"][cls] = records.ctypes.data, len(records)
            fields["alarm"] = 0

    def add_nodes(
        self, fitness_key: np.uint64, fitness: NDArray[np.float64], degrees: Longs, births: Longs, now: int
    ) -> None:
        """Put in a starting graph's nodes, each with an integer fitness."""
        node = 0
        while node < len(degrees):
            node = tpa.add_nodes(self.state, self.law, fitness_key, fitness, degrees, births, now, node)
            self.handle_alarm()


class PairSet:
    """The pairs of a simple graph. `table` is empty where repeats are allowed."""

    def __init__(self, wanted: bool, memory: MemoryBudget) -> None:
        self.table = memory.zeros(1024 if wanted else 0, np.int64)
        self._memory = memory

    def reserve(self, count: int) -> None:
        """Make room for this many pairs in all."""
        length = len(self.table)
        while 0 < 0.7 * length < count:
            length *= 2
        if length > len(self.table):
            old, self.table = self.table, self._memory.zeros(length, np.int64)
            pairs.copy_pairs(old, self.table)
            self._memory.release(old.nbytes)

    def add(self, first: Longs, second: Longs) -> int:
        """Add ordered pairs, for which there must be room. Returns how many were new."""
        return pairs.add_pairs(self.table, np.array(first, np.int64), np.array(second, np.int64))

    def add_graph(self, graph: InitialGraph, directed: bool) -> None:
        """Undirected pairs are held with the larger id first."""
        if len(self.table):
            self.reserve(graph.edges)
            for src, dst in graph.chunks():
                self.add(*((src, dst) if directed else (np.maximum(src, dst), np.minimum(src, dst))))
