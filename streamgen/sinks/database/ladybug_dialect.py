"""The built-in statements for Ladybug.

It has no index on edges, and it joins a list to the edges by reading them all. So new edges are made without a
search, and any other edge is found by a statement of its own, which reads one column of its source's edges.
"""

from collections.abc import Mapping
from typing import Any

from streamgen.core.events import null_mask
from streamgen.formats import ladybug_schema
from streamgen.formats.graph_names import Table
from streamgen.sinks.database.dialect import BoundStatement, Dialect, Rows

_STAND_INS = {"double": 0.0, "string": "", "boolean": False}


class LadybugDialect(Dialect):
    """It knows which edges are new, so each statement that it gives must be committed, in order, and only once."""

    name = "ladybug"

    def __init__(self) -> None:
        self._columns: dict[str, Mapping[str, str]] = {}
        self._highest_id: dict[str, int] = {}

    def adopt(self, table: Table, columns: Mapping[str, str], highest_id: int) -> None:
        """Take note of the type of each of a table's properties, and of the highest id in it."""
        self._columns[table.name], self._highest_id[table.name] = columns, highest_id

    def quoted(self, name: str) -> str:
        return ladybug_schema.quoted(name)

    def value(self, table: Table, name: str) -> str:
        type, value = self._columns[table.name][name], super().value(table, name)
        value = f"epoch_ms(CAST({value} AS INT64))" if type == "TIMESTAMP" else f"CAST({value} AS {type})"
        if any(field.nullable and field.name == name for field in table.properties):
            return f"CASE WHEN NOT e.{self.quoted(null_mask(name))} THEN {value} END"
        return value

    def merge_nodes(self, label: str, ids: list[int]) -> list[BoundStatement]:
        # MERGE would read the whole table.
        missing = f"OPTIONAL MATCH {self.node('n', label, 'id')} WITH id, n WHERE n.id IS NULL"
        return [(f"UNWIND $ids AS id {missing} CREATE {self.node('m', label, 'id')}", {"ids": ids})]

    def set_nodes(self, table: Table, rows: Rows) -> list[BoundStatement]:
        rows = _without_nulls(table, rows)
        node = self.node("n", table.name, "e.id")
        create = f"CREATE (:{self.quoted(table.name)} {self.property_map(table)})"
        return [
            (f"UNWIND $rows AS e MATCH {node} SET {self.assignments('n', table)}", {"rows": rows}),
            (
                f"UNWIND $rows AS e OPTIONAL MATCH {node} WITH e, n WHERE n.id IS NULL {create}",
                {"rows": rows},
            ),
        ]

    def add_edges(self, table: Table, rows: Rows) -> list[BoundStatement]:
        rows = _without_nulls(table, rows)
        highest = self._highest_id[table.name]
        self._highest_id[table.name] = max([highest, *(row["id"] for row in rows)])
        # A late or repeated edge may be there already.
        source, target = self._ends(table)
        edge = f"(a)-[r:{self.quoted(table.name)} {{id: $id}}]->(b)"
        merge = f"MATCH {source}, {target} WITH a, b, $row AS e MERGE {edge} ON CREATE SET "
        merge += self.assignments("r", table)
        found = [(merge, _key(row) | {"row": row}) for row in rows if row["id"] <= highest]
        if new := [row for row in rows if row["id"] > highest]:
            found.append(
                (f"UNWIND $rows AS e {self.match_ends(table)} {self.create_edge(table)}", {"rows": new})
            )
        return found

    def update_edges(self, table: Table, rows: Rows) -> list[BoundStatement]:
        rows = _without_nulls(table, rows)
        text = f"{self._match_edge(table)} WITH r, $row AS e SET {self.assignments('r', table)}"
        return [(text, _key(row) | {"row": row}) for row in rows]

    def delete_edges(self, table: Table, rows: Rows) -> list[BoundStatement]:
        text = f"{self._match_edge(table)} DELETE r"
        return [(text, _key(row)) for row in rows]

    def _ends(self, table: Table) -> tuple[str, str]:
        assert table.ends is not None
        return self.node("a", table.ends[0], "$src"), self.node("b", table.ends[1], "$dst")

    def _match_edge(self, table: Table) -> str:
        source, target = self._ends(table)
        return f"MATCH {source}-[r:{self.quoted(table.name)}]->{target} WHERE r.id = $id"


def _key(row: Mapping[str, Any]) -> dict[str, Any]:
    return {"src": row["src"], "dst": row["dst"], "id": row["id"]}


def _without_nulls(table: Table, rows: Rows) -> Rows:
    """A null goes as a flag beside a stand-in, since Ladybug finds no type for a value that is null in every row."""
    nullable = [(field.name, _STAND_INS.get(field.type, 0)) for field in table.properties if field.nullable]
    return [
        row
        | {name: stand_in for name, stand_in in nullable if row[name] is None}
        | {null_mask(name): row[name] is None for name, _ in nullable}
        for row in rows
    ]
