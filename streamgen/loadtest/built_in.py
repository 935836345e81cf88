"""The built-in queries, in each database's Cypher. A limit or a number of hops bounds every one."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from streamgen.formats.graph_names import Table
from streamgen.sinks.database.dialect import Dialect

WEIGHTS = {"node": 4.0, "neighbours": 4.0, "two-hop": 1.5, "path": 0.5}

_SHORTEST_PATH = {
    "neo4j": "WHERE a <> b MATCH p = shortestPath((a)-[:{type}*..4]->(b)) RETURN length(p)",
    "falkordb": "RETURN length(shortestPath((a)-[:{type}*..4]->(b)))",
    "ladybug": "MATCH (a)-[p:{type}* SHORTEST 1..4]->(b) RETURN length(p)",
}


class Statement(NamedTuple):
    text: str
    # The label of the node that each parameter names.
    parameters: dict[str, str]


def statements(name: str, tables: Sequence[Table], dialect: Dialect) -> Iterator[Statement]:
    """A query's forms: one for each type of node or of edge."""
    if name == "node":
        for table in tables:
            if table.ends is None:
                yield Statement(
                    f"MATCH {dialect.node('a', table.name, '$node')} RETURN a", {"node": table.name}
                )
        return
    edges = {table.name: table.ends for table in tables if table.ends}
    if name == "path":  # between two types, no path is longer than one edge
        edges = {type: ends for type, ends in edges.items() if ends[0] == ends[1]} or edges
    for type, (source, target) in edges.items():
        type = dialect.quoted(type)
        if name == "path":
            ends = f"{dialect.node('a', source, '$node')}, {dialect.node('b', target, '$other')}"
            search = _SHORTEST_PATH[dialect.name].format(type=type)
            yield Statement(f"MATCH {ends} {search}", {"node": source, "other": target})
            continue
        # FalkorDB counts parallel edges once unless the relationship is used.
        first_hop = f"MATCH {dialect.node('a', source, '$node')}-[r:{type}]-(b:{dialect.quoted(target)})"
        if name == "neighbours":
            text = f"{first_hop} RETURN b.id, r.id LIMIT 100"
        else:
            second_hop = (
                f"MATCH (b)-[s:{type}]-(c:{dialect.quoted(source)}) WITH c, s.id AS second LIMIT 1000"
            )
            text = f"{first_hop} WITH b, r.id AS first LIMIT 30 {second_hop} RETURN count(DISTINCT c.id)"
        yield Statement(text, {"node": source})
