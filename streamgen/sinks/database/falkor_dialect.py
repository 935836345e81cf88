"""The built-in statements for FalkorDB."""

from streamgen.formats.graph_names import Table
from streamgen.sinks.database.dialect import BoundStatement, Dialect, Rows


class FalkorDialect(Dialect):
    name = "falkordb"

    def quoted(self, name: str) -> str:
        """It has no way to escape a backtick, so `FalkorDatabase.check` refuses a name with one."""
        return f"`{name}`"

    def create_index(self, table: Table) -> str:
        pattern = f"()-[x:{self.quoted(table.name)}]-()" if table.ends else f"(x:{self.quoted(table.name)})"
        return f"CREATE INDEX FOR {pattern} ON (x.id)"

    def assignments(self, variable: str, table: Table) -> str:
        # Setting them one by one loses values in FalkorDB 4.16, where several become null at once.
        return f"{variable} = {self.property_map(table)}"

    def merge_nodes(self, label: str, ids: list[int]) -> list[BoundStatement]:
        return [(f"UNWIND $ids AS id MERGE {self.node('n', label, 'id')}", {"ids": ids})]

    def add_edges(self, table: Table, rows: Rows) -> list[BoundStatement]:
        count = f"sum(CASE WHEN {self.are_its_ends(table)} THEN 1 ELSE 0 END)"
        missing = f"{self._with_its_id(table)} WITH e, {count} AS found WHERE found = 0"
        return [(f"{missing} {self.match_ends(table)} {self.create_edge(table)}", {"rows": rows})]

    def update_edges(self, table: Table, rows: Rows) -> list[BoundStatement]:
        return [(f"{self._each_edge(table)} SET {self.assignments('r', table)}", {"rows": rows})]

    def delete_edges(self, table: Table, rows: Rows) -> list[BoundStatement]:
        return [(f"{self._each_edge(table)} DELETE r", {"rows": rows})]

    def _each_edge(self, table: Table) -> str:
        return f"{self._with_its_id(table)} WITH e, r, x, y WHERE {self.are_its_ends(table)}"

    def _with_its_id(self, table: Table) -> str:
        # Only in this form, with nothing said about x and y, does the planner go straight to the edges' index.
        return f"UNWIND $rows AS e OPTIONAL MATCH (x)-[r:{self.quoted(table.name)} {{id: e.id}}]->(y)"
