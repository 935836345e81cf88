"""The Cypher that a run sends. Values travel only as parameters, and names only in backticks."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamgen.core.events import DELETE, EdgeBatch, Longs
from streamgen.core.typed import OP_ADD, OP_DELETE, OP_UPDATE, TypedBatch
from streamgen.formats.graph_names import Table
from streamgen.sinks.database.dialect import BoundStatement, Dialect, Rows

_EDGE_KEY = ("id", "src", "dst")


class Script(ABC):
    # Those that need an index, or in a database with a schema, need to exist.
    tables: Sequence[Table]
    # The user's statements that run once, before the first event.
    setup: Sequence[str] = ()
    # Whether a transaction that may have been committed can safely be sent again.
    idempotent: bool

    @abstractmethod
    def bound(self, batch: EdgeBatch) -> list[BoundStatement]:
        """The statements of one transaction, in order. Batches come in the order in which they are sent."""

    @abstractmethod
    def samples(self) -> list[BoundStatement]:
        """Every statement with empty lists, for a database to check and plan before the first event."""


class BuiltInScript(Script):
    """An id is never used again, so a batch may be applied by kind: nodes, then edges, then deletes."""

    idempotent = True

    def __init__(self, tables: Sequence[Table], dialect: Dialect) -> None:
        self.tables, self._dialect = tables, dialect

    def bound(self, batch: EdgeBatch) -> list[BoundStatement]:
        records = batch.by_type() if isinstance(batch, TypedBatch) else {self.tables[-1].name: batch}
        typed, dialect = isinstance(batch, TypedBatch), self._dialect
        first: list[BoundStatement] = []
        edges: list[BoundStatement] = []
        last: list[BoundStatement] = []
        ends: dict[str, list[Longs]] = defaultdict(list)
        for table in self.tables:
            if (events := records.get(table.name)) is None:
                continue
            if table.ends:
                ends[table.ends[0]].append(events.src)
                ends[table.ends[1]].append(events.dst)
                edges += self._edge_statements(table, events)
            elif typed:
                deleted = ops(events) == OP_DELETE
                if states := _latest(events.take(~deleted), table):
                    first += dialect.set_nodes(table, states)
                if deleted.any():
                    last += dialect.delete_nodes(table.name, np.unique(events.id[deleted]).tolist())
        for label in sorted(ends):  # the same order in every transaction, since it takes their locks
            first += dialect.merge_nodes(label, np.unique(np.concatenate(ends[label])).tolist())
        return first + edges + last

    def samples(self) -> list[BoundStatement]:
        dialect, found = self._dialect, []
        for table in self.tables:
            if table.ends:
                found += dialect.add_edges(table, []) + dialect.delete_edges(table, [])
            else:
                found += dialect.merge_nodes(table.name, [])
        return found

    def _edge_statements(self, table: Table, events: EdgeBatch) -> list[BoundStatement]:
        dialect, kinds, found = self._dialect, ops(events), []
        if adds := _latest(events.take(kinds == OP_ADD), table):
            found += dialect.add_edges(table, adds)
        if updates := _latest(events.take(kinds == OP_UPDATE), table):
            found += dialect.update_edges(table, updates)
        if deletes := _distinct(rows(events.take(kinds == OP_DELETE), _EDGE_KEY)):
            found += dialect.delete_edges(table, deletes)
        return found


def ops(records: EdgeBatch) -> NDArray[Any]:
    """OP_ADD, OP_DELETE or OP_UPDATE for each event."""
    if "op" in records.extra:
        return records.extra["op"]
    return np.full(len(records), OP_ADD) if records.kind is None else records.kind & DELETE


def rows(records: EdgeBatch, names: Sequence[str] | None = None) -> Rows:
    """Each record as a map: of these fields, or of all."""
    if not records:
        return []
    names = names or [field.name for field in records.fields]
    columns = [records[name].tolist() for name in names]
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]


def _latest(records: EdgeBatch, table: Table) -> Rows:
    names = [field.name for field in table.properties] + (["src", "dst"] if table.ends else [])
    return _distinct(rows(records, names))


def _distinct(found: Rows) -> Rows:
    """The last row of each node or edge."""
    return list({(row["id"], row.get("src"), row.get("dst")): row for row in found}.values())
