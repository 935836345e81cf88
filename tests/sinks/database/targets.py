"""An empty graph in each database, read back through the database's own client, and runs to watch."""

import re
import signal
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime

import ladybug

import streamgen
from streamgen.formats import ladybug_schema
from streamgen.pipeline.spec import StreamSpec
from streamgen.run.checkpoint import load_checkpoint
from streamgen.run.options import RunOptions
from streamgen.run.runner import Run
from streamgen.sinks.database.dialect import quoted
from tests.support import START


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

    @contextmanager
    def frozen(self):
        self.server.signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self.server.signal(signal.SIGCONT)

    def graph(self, model):
        """The records of each type of a typed graph."""
        return {
            type.name: (self.edges if type.ends else self.nodes)(type.name) for type in model.record_types()
        }


class Neo4jTarget(Target):
    quoted = staticmethod(quoted)

    def __init__(self, server):
        self.server, self.to, self.query = server, server.url, server.query


class FalkorTarget(Target):
    def __init__(self, server, graph):
        self.server, self.name, self.to = server, graph, server.url(graph)

    def quoted(self, name):
        return f"`{name}`"

    def query(self, text):
        return self.server.query(self.name, text)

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
        return {
            name: round(value.replace(tzinfo=UTC).timestamp() * 1000)
            if isinstance(value, datetime)
            else value
            for name, value in found.items()
            if value is not None and name[0] != "_"
        }


def rewind(checkpoint, position):
    """As if the run had been killed long after it last saved its progress."""
    earlier = replace(load_checkpoint(str(checkpoint)), position=position, finished=False)
    checkpoint.write_text(earlier.to_text())


@contextmanager
def running(rate, **options):
    """A TPA stream on a thread of its own, until the block ends: the run, and the future of its summary."""
    spec = StreamSpec.from_options({"seed": 1, "start": START, "rate": rate}, model=streamgen.TPA())
    run = Run(spec, RunOptions.from_options(options))
    with ThreadPoolExecutor() as pool:
        try:
            yield run, pool.submit(run.execute)
        finally:
            run.stopping.set()


def metric(port, name):
    with urllib.request.urlopen(f"http://127.0.0.1:{port}/metrics") as page:
        return float(re.search(rf"^streamgen_{name} (\S+)", page.read().decode(), re.MULTILINE)[1])
