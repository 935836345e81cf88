"""The built-in statements, in the Cypher of each database."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from streamgen.formats.graph_names import GraphNames


class Dialect(ABC):
    """Sending any of these statements a second time must change nothing."""

    @abstractmethod
    def create_indexes(self, names: GraphNames) -> list[str]: ...

    @abstractmethod
    def merge_nodes(self, names: GraphNames) -> str:
        """Takes $nodes, a list of ids in ascending order."""

    @abstractmethod
    def add_edges(self, names: GraphNames, properties: Sequence[str]) -> str:
        """Takes $adds, a list of records."""

    @abstractmethod
    def delete_edges(self, names: GraphNames) -> str:
        """Takes $deletes, a list of records."""


def quoted(name: str) -> str:
    """Neo4j expands \\u0060 to a backtick before it parses, so a backslash needs escaping too."""
    return "`" + name.replace("\\", "\\u005C").replace("`", "``") + "`"


class Neo4jDialect(Dialect):
    def create_indexes(self, names: GraphNames) -> list[str]:
        return [f"CREATE CONSTRAINT IF NOT EXISTS FOR (n:{quoted(names.node_label)}) REQUIRE n.id IS UNIQUE"]

    def merge_nodes(self, names: GraphNames) -> str:
        # SET locks each node, and $nodes is ascending: transactions then queue at a hub and don't deadlock.
        return f"UNWIND $nodes AS id MERGE (n:{quoted(names.node_label)} {{id: id}}) SET n.id = id"

    def add_edges(self, names: GraphNames, properties: Sequence[str]) -> str:
        values = ", ".join(f"r.{name} = e.{name}" for name in map(quoted, properties))
        return f"UNWIND $adds AS e {self._ends(names)} MERGE {self._edge(names)} ON CREATE SET {values}"

    def delete_edges(self, names: GraphNames) -> str:
        return f"UNWIND $deletes AS e {self._ends(names)} MATCH {self._edge(names)} DELETE r"

    def _ends(self, names: GraphNames) -> str:
        label = quoted(names.node_label)
        # SKIP keeps the planner from finding one end by walking all the edges of the other, which may be a hub.
        return f"MATCH (a:{label} {{id: e.src}}), (b:{label} {{id: e.dst}}) WITH e, a, b SKIP 0"

    def _edge(self, names: GraphNames) -> str:
        # With the id in the pattern, a repeated event changes nothing and a repeated pair is a new edge.
        return f"(a)-[r:{quoted(names.relationship_type)} {{id: e.id}}]->(b)"
