"""Real Neo4j for the tests."""

import os
import socket
import tempfile
from collections import Counter

import neo4j

from streamgen.sinks.database.dialect import quoted
from tests.local_servers import DEPLOY, QUICK_JAVA, Server, free_port

AWKWARD = ['say "hi", it\'s', "`a`b\\u0060\\", "two\nlines\r\n", " 图 граф 🕸 ", "", "a;b:c=d", "NULL"]
AWKWARD_PROPERTY = "note=choice:" + ",".join('"' + text.replace('"', '""') + '"' for text in AWKWARD)
AWKWARD_LABEL = "No`de\\u0060 \"'),;:=\n图\\"
AWKWARD_TYPE = "ED`GE\\u005C`]->() // \"',;=\nграф"


class LocalNeo4j(Server):
    """deploy/local-neo4j on a free port, with any further arguments. Benchmarks turn `quick` off."""

    def __init__(self, *arguments, password="", quick=True):
        self.port = free_port()
        self.url = f"bolt://127.0.0.1:{self.port}"
        self.password = password
        self.env = os.environ | {"NEO4J_PASSWORD": password}
        self._scratch = tempfile.TemporaryDirectory()  # a script that is killed cannot clear up its own
        variables = [f"NEO4J_PASSWORD={password}", f"TMPDIR={self._scratch.name}"]
        super().__init__(
            *(QUICK_JAVA if quick else ["env"]),
            *variables,
            DEPLOY / "local-neo4j",
            "--port",
            self.port,
            *arguments,
        )

    def answers(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def driver(self):
        return neo4j.GraphDatabase.driver(self.url, auth=("neo4j", self.password) if self.password else None)

    def query(self, text):
        with self.driver() as driver, driver.session() as session:
            return session.run(text).values()

    def edges(self, label="Node", type="EDGE"):
        """Every edge as a record like the stream's, by id."""
        pattern = f"(a:{quoted(label)})-[r:{quoted(type)}]->(b:{quoted(label)})"
        rows = self.query(f"MATCH {pattern} RETURN a.id, b.id, properties(r) ORDER BY r.id")
        return [{"src": src, "dst": dst} | properties for src, dst, properties in rows]


def records(columns):
    return [
        dict(zip(columns, row, strict=True))
        for row in zip(*(c.tolist() for c in columns.values()), strict=True)
    ]


def surviving(events):
    """The edges that these events leave, by id."""
    deleted = {event["id"] for event in events if event.get("op") == "delete"}
    added = {event["id"]: event for event in events if event["id"] not in deleted}
    return [{name: value for name, value in added[id].items() if name != "op"} for id in sorted(added)]


def top_degrees(edges, count):
    degrees = Counter(edge[end] for edge in edges for end in ("src", "dst"))
    return [
        [node, degrees[node]] for node in sorted(degrees, key=lambda node: (-degrees[node], node))[:count]
    ]
