"""The built-in statements, as far as the databases agree on their Cypher."""

from abc import ABC, abstractmethod
from typing import Any

from streamgen.formats.graph_names import Table

# A statement's text, and the values of its parameters.
BoundStatement = tuple[str, dict[str, Any]]
Rows = list[dict[str, Any]]


class Dialect(ABC):
    """Each method gets a list without repeats, and gives the statements that apply it.

    Sending them a second time must change nothing. An edge is known by its id and its two ends, so the edges
    that another stream left under the same ids are not touched.
    """

    # neo4j, falkordb or ladybug
    name: str

    @abstractmethod
    def quoted(self, name: str) -> str:
        """A label, a type or a property's name, as it is written in a statement."""

    @abstractmethod
    def merge_nodes(self, label: str, ids: list[int]) -> list[BoundStatement]:
        """Make those of these nodes that are missing. The ids are in ascending order."""

    @abstractmethod
    def add_edges(self, table: Table, rows: Rows) -> list[BoundStatement]:
        """Make those of these edges that are missing. Their ends exist."""

    @abstractmethod
    def update_edges(self, table: Table, rows: Rows) -> list[BoundStatement]: ...

    @abstractmethod
    def delete_edges(self, table: Table, rows: Rows) -> list[BoundStatement]: ...

    def set_nodes(self, table: Table, rows: Rows) -> list[BoundStatement]:
        """Give these nodes their properties, and make those that are missing."""
        node = self.node("n", table.name, "e.id")
        return [(f"UNWIND $rows AS e MERGE {node} SET {self.assignments('n', table)}", {"rows": rows})]

    def delete_nodes(self, label: str, ids: list[int]) -> list[BoundStatement]:
        return [(f"UNWIND $ids AS id MATCH {self.node('n', label, 'id')} DETACH DELETE n", {"ids": ids})]

    def node(self, variable: str, label: str, id: str) -> str:
        return f"({variable}:{self.quoted(label)} {{id: {id}}})"

    def value(self, table: Table, name: str) -> str:
        """The expression for a property of the row `e`."""
        return f"e.{self.quoted(name)}"

    def assignments(self, variable: str, table: Table) -> str:
        names = [field.name for field in table.properties if field.name != "id"]
        return ", ".join(f"{variable}.{self.quoted(name)} = {self.value(table, name)}" for name in names)

    def property_map(self, table: Table) -> str:
        pairs = [f"{self.quoted(field.name)}: {self.value(table, field.name)}" for field in table.properties]
        return "{" + ", ".join(pairs) + "}"

    def match_ends(self, table: Table) -> str:
        """Finds the nodes `a` and `b` of the row `e`."""
        assert table.ends is not None
        source, target = self.node("a", table.ends[0], "e.src"), self.node("b", table.ends[1], "e.dst")
        return f"MATCH {source} WITH e, a MATCH {target}"

    def are_its_ends(self, table: Table) -> str:
        """Whether the nodes `x` and `y` are those of the row `e`."""
        assert table.ends is not None
        source, target = map(self.quoted, table.ends)
        return f"x.id = e.src AND y.id = e.dst AND x:{source} AND y:{target}"

    def create_edge(self, table: Table) -> str:
        return f"CREATE (a)-[:{self.quoted(table.name)} {self.property_map(table)}]->(b)"


def quoted(name: str) -> str:
    """Neo4j expands \\u0060 to a backtick before it parses, so a backslash needs escaping too."""
    return "`" + name.replace("\\", "\\u005C").replace("`", "``") + "`"


class Neo4jDialect(Dialect):
    name = "neo4j"

    def quoted(self, name: str) -> str:
        return quoted(name)

    def create_index(self, table: Table) -> str:
        if table.ends:
            return f"CREATE INDEX IF NOT EXISTS FOR ()-[r:{quoted(table.name)}]-() ON (r.id)"
        return f"CREATE CONSTRAINT IF NOT EXISTS FOR (n:{quoted(table.name)}) REQUIRE n.id IS UNIQUE"

    def merge_nodes(self, label: str, ids: list[int]) -> list[BoundStatement]:
        # SET locks each node, and the ids are ascending: transactions then queue at a hub and don't deadlock.
        return [(f"UNWIND $ids AS id MERGE {self.node('n', label, 'id')} SET n.id = id", {"ids": ids})]

    def add_edges(self, table: Table, rows: Rows) -> list[BoundStatement]:
        missing = f"UNWIND $rows AS e WITH e WHERE NOT EXISTS {{ {self._match_edge(table)} RETURN r }}"
        return [(f"{missing} {self.match_ends(table)} {self.create_edge(table)}", {"rows": rows})]

    def update_edges(self, table: Table, rows: Rows) -> list[BoundStatement]:
        change = f"SET {self.assignments('r', table)}"
        return [(f"UNWIND $rows AS e {self._match_edge(table)} {change}", {"rows": rows})]

    def delete_edges(self, table: Table, rows: Rows) -> list[BoundStatement]:
        return [(f"UNWIND $rows AS e {self._match_edge(table)} DELETE r", {"rows": rows})]

    def _match_edge(self, table: Table) -> str:
        # SEEK and SKIP keep the planner from walking the whole index, or all the edges of a pair or of a hub.
        type = quoted(table.name)
        by_id = f"MATCH (x)-[r:{type}]->(y) USING INDEX SEEK r:{type}(id) WHERE r.id = e.id"
        return f"{by_id} WITH e, r, x, y SKIP 0 WHERE {self.are_its_ends(table)}"
