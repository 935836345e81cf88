"""The committed nodes that queries start from. A node takes 8 bytes."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from streamgen.core.events import EdgeBatch, Longs
from streamgen.core.typed import OP_ADD, OP_DELETE, TypedBatch
from streamgen.formats.graph_names import Table
from streamgen.sinks.database.statements import ops

_NONE: Longs = np.empty(0, np.int64)
_ACTIVE_ENDS = 2000
_HUBS = 100
_HUB_CANDIDATES = 5000


class IdSet:
    """Sorted runs, each at least twice as long as the next, so that adding and finding take logarithmic time."""

    def __init__(self) -> None:
        self._runs: list[Longs] = []

    def __len__(self) -> int:
        return sum(map(len, self._runs))

    def holds(self, ids: Longs) -> NDArray[np.bool_]:
        found = np.zeros(len(ids), bool)
        for run in self._runs:
            found |= run[np.minimum(run.searchsorted(ids), len(run) - 1)] == ids
        return found

    def add(self, ids: Longs) -> None:
        run = np.unique(ids)
        run = run[~self.holds(run)]
        while self._runs and len(self._runs[-1]) < 2 * len(run):
            run = np.sort(np.concatenate([self._runs.pop(), run]), kind="stable")
        if len(run):
            self._runs.append(run)

    def without(self, other: "IdSet") -> "IdSet":
        rest = IdSet()
        for run in self._runs:
            rest.add(run[~other.holds(run)])
        return rest

    def draw(self, rng: np.random.Generator, count: int) -> Longs:
        places, ids = rng.integers(len(self), size=count), np.empty(count, np.int64)
        for run in self._runs:
            inside = (places >= 0) & (places < len(run))
            ids[inside] = run[places[inside]]
            places -= len(run)
        return ids


class Population:
    """The living nodes of one label."""

    def __init__(self, read_from: str) -> None:
        self._read_from = read_from
        self._added, self._deleted = IdSet(), IdSet()
        # The ends of the latest edges, or the candidates for hubs with their counts.
        self._favoured, self._counts = _NONE, _NONE

    def __len__(self) -> int:
        return len(self._added) - len(self._deleted)

    def add(self, ids: Longs) -> None:
        self._added.add(ids)

    def delete(self, ids: Longs) -> None:
        self._deleted.add(ids[self._added.holds(ids)])
        if len(self._deleted) > len(self):  # so that most draws find a living node
            self._added, self._deleted = self._added.without(self._deleted), IdSet()

    def touch(self, ends: Longs) -> None:
        """These nodes have each gained an edge."""
        if self._read_from == "active":
            self._favoured = np.concatenate([self._favoured, ends])[-_ACTIVE_ENDS:]
        elif self._read_from == "hubs":
            self._count(ends)

    def draw(self, rng: np.random.Generator, count: int) -> Longs:
        favoured = self._favoured[: _HUBS * 2] if self._read_from == "hubs" else self._favoured
        favoured = favoured[self._added.holds(favoured) & ~self._deleted.holds(favoured)]
        if self._read_from == "hubs":
            favoured = favoured[: min(max(len(self) // 100, 2), _HUBS)]
        if len(favoured):
            return rng.choice(favoured, count)
        ids = self._added.draw(rng, count)
        while len(gone := np.flatnonzero(self._deleted.holds(ids))):
            ids[gone] = self._added.draw(rng, len(gone))
        return ids

    def _count(self, ends: Longs) -> None:
        """Misra and Gries' frequent items, the most frequent first."""
        ids, places = np.unique(np.concatenate([self._favoured, ends]), return_inverse=True)
        counts = np.bincount(places, np.concatenate([self._counts, np.ones(len(ends))])).astype(np.int64)
        order = np.argsort(-counts, kind="stable")
        if len(order) > _HUB_CANDIDATES:
            counts -= counts[order[_HUB_CANDIDATES]]
            order = order[counts[order] > 0]
        self._favoured, self._counts = ids[order], counts[order]


class Nodes:
    def __init__(self, tables: Sequence[Table], read_from: str) -> None:
        self._tables = tables
        self.by_label = {table.name: Population(read_from) for table in tables if table.ends is None}

    def committed(self, batch: EdgeBatch) -> None:
        typed = isinstance(batch, TypedBatch)
        kinds = ops(batch)
        for number, table in enumerate(self._tables):
            own = batch.extra["type"] == number if typed else np.full(len(batch), table.ends is not None)
            adds = own & (kinds == OP_ADD)
            if table.ends is None:
                self.by_label[table.name].add(batch.id[adds])
                self.by_label[table.name].delete(batch.id[own & (kinds == OP_DELETE)])
            elif adds.any():
                self._edges_added(table.ends, batch.src[adds], batch.dst[adds], typed)

    def _edges_added(self, labels: tuple[str, str], src: Longs, dst: Longs, typed: bool) -> None:
        if labels[0] != labels[1]:
            self.by_label[labels[0]].touch(src)
            self.by_label[labels[1]].touch(dst)
            return
        ends = np.stack([src, dst], axis=1).ravel()
        self.by_label[labels[0]].touch(ends)
        if not typed:  # there, an edge brings its nodes with it
            self.by_label[labels[0]].add(ends)
