"""What a database must hold, and what it may hold: a log of the events sent, and of those acknowledged.

The events of one node or edge are acknowledged in the order in which they were sent. So if k of its m events were
acknowledged, the database may show its state after any of the events from k to m.
"""

from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamgen.core import units
from streamgen.core.events import EdgeBatch, Longs
from streamgen.core.typed import OP_DELETE, TypedBatch
from streamgen.formats.graph_names import Table
from streamgen.sinks.database.statements import ops

_NONE: Longs = np.empty(0, np.int64)


class States(NamedTuple):
    """Nodes or edges in the order of their ids, each as its last event leaves it."""

    id: Longs
    digest: Longs
    # It is certainly there, it is certainly not, and every event that bears on it was acknowledged.
    present: NDArray[np.bool_]
    absent: NDArray[np.bool_]
    settled: NDArray[np.bool_]


class _Column:
    def __init__(self, dtype: type = np.int64) -> None:
        self._room: NDArray[Any] = np.empty(1024, dtype)
        self.values = self._room[:0]

    def extend(self, values: NDArray[Any]) -> None:
        size, end = len(self.values), len(self.values) + len(values)
        if end > len(self._room):
            self._room = np.empty(2 * end, self._room.dtype)
            self._room[:size] = self.values
        self._room[size:end] = values
        self.values = self._room[:end]


class Log:
    """The events of one table. A digest stands for an event's ends and properties."""

    def __init__(self) -> None:
        self.id, self.src, self.dst, self.digest = _Column(), _Column(), _Column(), _Column()
        self.deletes = _Column(bool)
        self.acknowledged = _Column()
        # For nodes: the ids whose delete has been sent, and acknowledged.
        self.leaving, self.gone = _Column(), _Column()


class Truth:
    def __init__(self, tables: Sequence[Table]) -> None:
        self.tables = tables
        self.logs = {table.name: Log() for table in tables}

    def sent(self, batch: EdgeBatch) -> None:
        parts = batch.by_type() if isinstance(batch, TypedBatch) else {self.tables[-1].name: batch}
        for table in self.tables:
            if (events := parts.get(table.name)) is None:
                continue
            log, deletes = self.logs[table.name], ops(events) == OP_DELETE
            has = {field.name for field in events.fields}  # a backfill may lack some
            columns = [
                events[name].tolist() if name in has else [None] * len(events) for name in checked(table)
            ]
            log.digest.extend(digests(table, columns))
            log.id.extend(events.id)
            log.deletes.extend(deletes)
            log.src.extend(events.src)
            log.dst.extend(events.dst)
            log.leaving.extend(_NONE if table.ends else events.id[deletes])

    def acknowledged(self, batch: EdgeBatch) -> None:
        typed, deletes = isinstance(batch, TypedBatch), ops(batch) == OP_DELETE
        for number, table in enumerate(self.tables):
            own = batch.extra["type"] == number if typed else np.full(len(batch), table.ends is not None)
            self.logs[table.name].acknowledged.extend(batch.id[own])
            self.logs[table.name].gone.extend(_NONE if table.ends else batch.id[own & deletes])

    def states(self, table: Table, node: int | None = None) -> States:
        """Of a whole table, or of one node, or of the edges that leave one node."""
        log = self.logs[table.name]
        rows = np.arange(len(log.id.values)) if node is None else np.flatnonzero(log.src.values == node)
        rows = rows[np.argsort(log.id.values[rows], kind="stable")]
        ids, first, sent = np.unique(log.id.values[rows], return_index=True, return_counts=True)
        acknowledged = log.acknowledged.values
        acknowledged = np.sort(acknowledged if node is None else acknowledged[np.isin(acknowledged, ids)])
        done = acknowledged.searchsorted(ids, "right") - acknowledged.searchsorted(ids)
        last, last_done = rows[first + sent - 1], rows[first + np.maximum(done, 1) - 1]
        # An id is never used again, so nothing comes back after its delete.
        present = (done > 0) & ~log.deletes.values[last]
        absent = (done > 0) & log.deletes.values[last_done]
        settled = done == sent
        for label, column in zip(table.ends or (), (log.src, log.dst), strict=False):
            ends = column.values[last]
            leaving = np.isin(ends, self.logs[label].leaving.values)
            present, settled = present & ~leaving, settled & ~leaving
            absent |= np.isin(ends, self.logs[label].gone.values)
        return States(ids, log.digest.values[last], present, absent, settled)

    def mentioned(self, label: str) -> Longs:
        """The nodes of this label at the ends of any edge, less those that were deleted."""
        ends = [
            column.values
            for table in self.tables
            for log in [self.logs[table.name]]
            for end, column in zip(table.ends or (), (log.src, log.dst), strict=False)
            if end == label
        ]
        return np.setdiff1d(np.concatenate([_NONE, *ends]), self.logs[label].gone.values)


def checked(table: Table) -> list[str]:
    """The fields that a digest stands for, `id` first."""
    return [
        "id",
        *(("src", "dst") if table.ends else ()),
        *(f.name for f in table.properties if f.name != "id"),
    ]


def digests(table: Table, columns: Sequence[Sequence[Any]]) -> Longs:
    """Of events, or of a database's rows, from their `checked` columns."""
    types = {field.name: field.type for field in table.properties}
    alike = [
        _comparable(column, types.get(name)) for name, column in zip(checked(table), columns, strict=True)
    ]
    return np.array([hash(repr(row)) for row in zip(*alike, strict=True)], np.int64)


def _comparable(column: Sequence[Any], type: str | None) -> Iterable[Any]:
    if type == "double":  # FalkorDB returns 15 digits; adding zero drops the sign of -0.0
        return (f"{value + 0.0:.15g}" if isinstance(value, int | float) else value for value in column)
    if type == "timestamp":  # as a Ladybug table that was loaded from Parquet has it
        return (_epoch_ms(value) if isinstance(value, datetime) else value for value in column)
    return column


def _epoch_ms(moment: datetime) -> int:
    return (moment.replace(tzinfo=moment.tzinfo or units.EPOCH.tzinfo) - units.EPOCH) // timedelta(
        milliseconds=1
    )
