"""What a typed graph asks of the order of its transactions: edges depend on their nodes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import NDArray

from streamgen.core.events import EdgeBatch, Longs
from streamgen.core.typed import OP_DELETE, RecordType, TypedBatch


def steps(batch: EdgeBatch, connections: int) -> list[list[EdgeBatch]]:
    """Shares of a batch. Those of one step may commit side by side, once the step before has committed."""
    if connections == 1 or not isinstance(batch, TypedBatch):
        return [[batch]]
    is_node = _is_node(batch)
    leaving = is_node & (batch.extra["op"] == OP_DELETE)
    owners = batch.id % connections  # keeps the events of one node or edge in order
    found: list[list[EdgeBatch]] = [
        [batch.take(rows & (owners == owner)) for owner in np.unique(owners[rows])]
        for rows in (is_node & ~leaving, ~is_node)
    ]
    # Together, since two deleted nodes may share an edge.
    return [*found, [batch.take(leaving)] if leaving.any() else []]


@dataclass(frozen=True)
class DeletedNodes:
    """The nodes deleted so lately that a late event of one of their edges may still come.

    Such an event is left out: it would bring the node back, and its edge is gone in any case.
    """

    lateness: int  # microseconds
    keys: Longs = field(default_factory=lambda: np.empty(0, np.int64))  # id × number of types + type
    due: Longs = field(default_factory=lambda: np.empty(0, np.int64))

    def after(self, batch: EdgeBatch) -> tuple[EdgeBatch, Self]:
        """The events to apply, and the nodes to remember once they are committed."""
        if not self.lateness or not isinstance(batch, TypedBatch):
            return batch, self
        assert batch.due is not None
        types, count, is_node = batch.extra["type"], len(batch.types), _is_node(batch)
        leaving = np.flatnonzero(is_node & (batch.extra["op"] == OP_DELETE))
        keys = np.concatenate([self.keys, batch.id[leaving] * count + types[leaving]])
        due = np.concatenate([self.due, batch.due[leaving]])
        if not len(keys):
            return batch, self

        # Each node's first delete, and its row: -1 if it came in an earlier batch.
        nodes, first = np.unique(keys, return_index=True)
        deleted_at = np.concatenate([np.full(len(self.keys), -1), leaving])[first]
        orphaned = np.zeros(len(batch), bool)
        for ids, end_types in zip((batch.src, batch.dst), _end_types(batch.types), strict=True):
            wanted = ids * count + end_types[types]
            place = np.minimum(np.searchsorted(nodes, wanted), len(nodes) - 1)
            orphaned |= (nodes[place] == wanted) & (deleted_at[place] < np.arange(len(batch)))
        recent = due >= batch.due[-1] - self.lateness
        return batch.take(is_node | ~orphaned), type(self)(self.lateness, keys[recent], due[recent])


def _is_node(batch: TypedBatch) -> NDArray[np.bool_]:
    return np.array([type.is_node for type in batch.types])[batch.extra["type"]]


def _end_types(types: Sequence[RecordType]) -> Longs:
    """Two rows: the number of each type's source type, and of its target type."""
    numbers = {type.name: number for number, type in enumerate(types)}
    return np.array([[numbers[name] for name in type.ends or (type.name, type.name)] for type in types]).T
