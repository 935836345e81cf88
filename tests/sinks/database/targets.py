"""An empty graph in each database, read back through the database's own client."""

from dataclasses import replace

import ladybug

from streamgen.formats import ladybug_schema
from streamgen.run.checkpoint import load_checkpoint
from streamgen.sinks.database.dialect import quoted


class Target:
    concurrency = 4

    def properties(self, found):
        return dict(found)

    def nodes(self, label="Node"):
        rows = self.query(f"MATCH (n:{self.quoted(label)}) RETURN n ORDER BY n.id")
        return [self.properties(node) for [node] in rows]

    def edges(self, type="EDGE"):
        """Every edge as a record like the stream's, by id. A null property is left out."""
        rows = self.query(
            f"MATCH (a)-[r:{self.quoted(type)}]->(b) RETURN a.id, b.id, r ORDER BY r.id, a.id, b.id"
        )
        return [{"src": src, "dst": dst} | self.properties(edge) for src, dst, edge in rows]


class Neo4jTarget(Target):
    quoted = staticmethod(quoted)

    def __init__(self, server):
        self.server, self.to, self.query = server, server.url, server.query
        self.query("MATCH (n) DETACH DELETE n")


class FalkorTarget(Target):
    def __init__(self, server, graph):
        self.server, self.graph, self.to = server, graph, server.url(graph)

    def quoted(self, name):
        return f"`{name}`"

    def query(self, text):
        return self.server.query(self.graph, text)

    def properties(self, found):
        return dict(found.properties)


class LadybugTarget(Target):
    concurrency = 1
    quoted = staticmethod(ladybug_schema.quoted)

    def __init__(self, path):
        self.to = str(path)

    def query(self, text):
        with ladybug.Database(self.to) as database, ladybug.Connection(database) as connection:
            return connection.execute(text).get_all()

    def properties(self, found):
        return {name: value for name, value in found.items() if value is not None and name[0] != "_"}


def rewind(checkpoint, position):
    """As if the run had been killed long after it last saved its progress."""
    earlier = replace(load_checkpoint(str(checkpoint)), position=position, finished=False)
    checkpoint.write_text(earlier.to_text())
