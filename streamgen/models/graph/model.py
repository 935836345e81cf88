"""A typed graph as a model."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from streamgen.core import units
from streamgen.core.errors import UsageError, suggestion
from streamgen.core.events import EDGE_FIELDS, Field
from streamgen.core.spec import option
from streamgen.core.typed import TYPED_OP_FIELD, RecordType
from streamgen.effects.properties import property_fields
from streamgen.models.base import Model
from streamgen.models.graph.files import PRESETS, read_tables
from streamgen.models.graph.tables import EdgeTable, NodeTable, Table, tables_of
from streamgen.models.growth.counts import Counts

_ID = Field("id", "long", doc="Counts from 0 within the type.")
_TS = EDGE_FIELDS[2]


@dataclass(frozen=True, kw_only=True)
class Graph(Model):
    """Your own types of node and edge, with properties, updates and deletes, from a file or a preset.

        streamgen.Graph.from_file("payments")
        streamgen.Graph(
            node={"User": {"initial": 100, "properties": {"name": "faker:name"}}},
            edge={"FOLLOWS": {"from": "User", "to": "User", "adds": 1, "target": "popular"}},
        )

    `node` and `edge` hold the tables of a graph file. Each event takes constant time. Memory follows the living
    nodes, and the living edges of the types that have updates or deletes or are simple.
    """

    name: ClassVar[str] = "graph"
    example: ClassVar[str] = "payments --edges 10"

    node: Mapping[str, Mapping[str, Any]] = option(
        None, tables_of(NodeTable), "The keys of each node type, by its name.", flag="node", python_only=True
    )
    edge: Mapping[str, Mapping[str, Any]] = option(
        None, tables_of(EdgeTable), "The keys of each edge type, by its name.", flag="edge", python_only=True
    )
    # The file's [query.NAME] tables, for a load test. They are no part of the stream.
    query: Mapping[str, Any] = field(default_factory=dict, compare=False, repr=False)

    @classmethod
    def from_file(cls, file: str | os.PathLike[str]) -> Self:
        """From a TOML file, or a preset's name."""
        tables = read_tables(os.fspath(file))
        try:
            return cls(**tables)
        except UsageError as error:
            raise UsageError(f"graph {os.fspath(file)}: {error}") from None

    @classmethod
    def split(cls, given: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
        mine, rest = super().split(given)
        return mine | {key: rest.pop(key) for key in ("graph", "query") if key in rest}, rest

    @classmethod
    def from_options(cls, given: Mapping[str, Any], **fields: Any) -> Self:
        """Besides the tables, `given` may have `query`, or in place of them all `graph`: a file or a preset."""
        tables = dict(given)
        if not tables:
            raise UsageError(f"name a graph file or a preset ({', '.join(PRESETS)}), as in: graph payments")
        if "graph" not in tables:
            return super().from_options(tables, query=tables.pop("query", {}), **fields)
        if len(tables) > 1:
            raise UsageError("graph names a file that has the tables; give that or the tables, not both")
        if not isinstance(tables["graph"], str):
            raise UsageError('graph: expected a file or a preset, such as graph = "payments"')
        return cls.from_file(tables["graph"])

    @cached_property
    def node_tables(self) -> dict[str, NodeTable]:
        return {name: NodeTable.from_keys(keys) for name, keys in (self.node or {}).items()}

    @cached_property
    def edge_tables(self) -> dict[str, EdgeTable]:
        return {name: EdgeTable.from_keys(keys) for name, keys in (self.edge or {}).items()}

    def record_types(self) -> tuple[RecordType, ...]:
        return self._record_types

    @cached_property
    def _record_types(self) -> tuple[RecordType, ...]:
        tables: dict[str, Table] = {**self.node_tables, **self.edge_tables}
        return tuple(_record_type(name, table) for name, table in tables.items())

    def check(self) -> None:
        if not self.node:
            raise UsageError("a graph needs a node type: add a table such as [node.User], with adds = 1")
        seen: dict[str, str] = {}
        for where in (*(f"node.{name}" for name in self.node), *(f"edge.{name}" for name in self.edge or {})):
            # Databases and some file systems ignore case.
            if (other := seen.setdefault(where[5:].lower(), where)) != where:
                raise UsageError(f"{where}: {other} has the same name; every type needs its own")
        for name, edge in self.edge_tables.items():
            self._check_edge(f"edge.{name}", edge)
        for name, node in self.node_tables.items():
            if not (node.adds or node.initial):
                raise UsageError(f"node.{name}: it never has a node; give it initial or adds")
            if node.deletes > node.adds:
                raise UsageError(f"node.{name}.deletes: above adds, they would empty the type; lower them")

    def settle(self, seed: int, edges: int | None, nodes: int | None) -> Self:
        reachable = [
            edges <= self._most_edges() if edges else None,
            nodes <= self._most_nodes() if nodes else None,
        ]
        mixes = any(t.adds or t.updates for t in (*self.node_tables.values(), *self.edge_tables.values()))
        if mixes and False in reachable and True not in reachable:
            flag, count, what = ("--edges", edges, "edge") if edges else ("--nodes", nodes, "node")
            raise UsageError(
                f"{flag} {count}: no {what} type keeps adding, so the stream would never get there; "
                "give one adds, or stop by --duration"
            )
        return self

    def _most_nodes(self) -> float:
        return sum(np.inf if node.adds else node.initial for node in self.node_tables.values())

    def _most_edges(self) -> float:
        """The most that are sure to come."""
        return sum(
            np.inf if self._edge_adds(edge) else edge.initial + Counts.of(edge.each).least * sources.initial
            for edge in self.edge_tables.values()
            for sources in [self.node_tables[edge.from_]]
        )

    def _edge_adds(self, edge: EdgeTable) -> float:
        """Its adds and its `each` edges together, on the scale of the mix."""
        counts = Counts.of(edge.each)
        return edge.adds + (counts.most - counts.cumulative[:-1].sum()) * self.node_tables[edge.from_].adds

    def _check_edge(self, where: str, edge: EdgeTable) -> None:
        for key, name in (("from", edge.from_), ("to", edge.to)):
            if (node := self.node_tables.get(name)) is None:
                hint = (
                    suggestion(name, self.node_tables)
                    or f"; the node types are {', '.join(self.node_tables)}"
                )
                raise UsageError(f"{where}.{key}: there is no node type {units.shown(name)}{hint}")
            if not (node.adds or node.initial):
                raise UsageError(f"{where}.{key}: node.{name} never has a node; give it initial or adds")
            if edge.from_ == edge.to and not node.adds and node.initial < 2:
                raise UsageError(
                    f"{where}: there are no loops, so node.{name} needs initial = 2 or more, or adds"
                )
        if not (edge.adds or edge.each or edge.initial):
            raise UsageError(f"{where}: it never has an edge; give it adds or each")
        if edge.deletes > self._edge_adds(edge) * (1 + 1e-9):
            raise UsageError(f"{where}.deletes: above the type's adds, they would empty it; lower them")


def _record_type(name: str, table: Table) -> RecordType:
    ends = (table.from_, table.to) if isinstance(table, EdgeTable) else None
    shared = (*EDGE_FIELDS[:3], _ID) if ends else (_ID, _TS)
    return RecordType(
        name,
        (*shared, TYPED_OP_FIELD, *property_fields(table.properties)),
        ends,
        table.properties,
        table.property_names if table.changing is None else table.changing,
        has_updates=table.updates > 0,
        has_deletes=table.deletes > 0,
    )
