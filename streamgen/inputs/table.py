"""What the reader returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamgen.core.events import Field, Longs


class KeptColumn(NamedTuple):
    """Another column of the input, as a field of the record."""

    field: Field
    values: NDArray[Any]  # for text, indices into the field's labels
    nulls: NDArray[np.bool_] | None

    def take(self, rows: Longs) -> "KeptColumn":
        return KeptColumn(self.field, self.values[rows], None if self.nulls is None else self.nulls[rows])


@dataclass(frozen=True, eq=False)
class EdgeTable:
    """At least one row, in the input's order."""

    # The input's own numbers (any int64, so never size an array by them), or indices into `names`.
    src: Longs
    dst: Longs
    names: Sequence[str] | None = None
    ts: Longs | None = None  # epoch milliseconds
    id: Longs | None = None  # only in streamgen's own streams
    deleted: NDArray[np.bool_] | None = None  # where there is an op column
    partition: NDArray[np.int32] | None = None  # of a topic, whose order holds only within a partition
    updated: NDArray[np.bool_] | None = None  # where any op is `update`, which neither adds nor deletes
    bipartite: bool = False  # whether src and dst are two kinds of node. If so, no id is in both
    kept: tuple[KeptColumn, ...] = ()

    def __len__(self) -> int:
        return len(self.src)
