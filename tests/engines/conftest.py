"""Topics for real Flink and Spark to read. deploy/test-engines installs those, and runs these tests."""

import io
import uuid
from contextlib import redirect_stdout
from dataclasses import dataclass
from operator import itemgetter

import numpy as np
import pytest

import streamgen
from streamgen.cli.main import run
from tests.kafka_broker import started
from tests.local_servers import LocalRegistry
from tests.neo4j_server import AWKWARD_PROPERTY, records
from tests.support import START, columns

_WINDOW_MS = 10_000
_WITH_NULLS = [
    "name=null:0.3,faker:name",
    'note=template:"{name}", \\ {id}',
    "flag=null:0.3,bool:0.5",
    "born=null:0.3,time:1950-01-01,2000-01-01",
    "price=null:0.3,lognormal:3,1,2",
]
# Its types are named after words of SQL.
_SHOP = """
[node.User]
initial = 20
adds = 4
updates = 6
deletes = 1
changing = ["tier"]
properties = { name = "faker:name", tier = "null:0.2,choice:free,pro,team", email = "template:u{id}@example.com" }

[node.Table]
initial = 10

[edge.ORDER]
from = "User"
to = "Table"
adds = 30
updates = 5
deletes = 5
properties = { amount = "lognormal:3,1,2", paid = "bool:0.8" }
"""


def _printed(*words):
    """Run the command in this process, which spares a start for each of many topics."""
    with redirect_stdout(io.StringIO()) as out:
        assert run(list(map(str, words))) == 0
    return out.getvalue()


@dataclass
class Filled:
    words: list  # the options that `stream` and `schema` share
    events: dict

    def definition(self, engine):
        return _printed("schema", "--as", engine, *self.words)

    def assert_same(self, found, what):
        order = itemgetter("id", "ts")
        found = [dict.fromkeys(self.events) | row for row in found]  # Spark leaves out nulls
        assert sorted(found, key=order) == sorted(records(self.events), key=order), what

    def degrees(self):
        """(window's start, node, out-degree, in-degree), sorted, but for the last window, which stays open."""
        adds = np.flatnonzero(self.events["op"] == "add") if "op" in self.events else slice(None)
        src, dst, ts, ids = (self.events[name][adds] for name in ("src", "dst", "ts", "id"))
        _, once = np.unique(ids, return_index=True)
        windows = np.tile(ts[once] // _WINDOW_MS * _WINDOW_MS, 2)
        keys, where = np.unique([windows, np.r_[src[once], dst[once]]], axis=1, return_inverse=True)
        counts = [np.bincount(end, minlength=keys.shape[1]) for end in np.split(where.ravel(), 2)]
        rows = np.vstack([keys, *counts]).T
        return list(map(tuple, rows[rows[:, 0] < windows.max()].tolist()))


def _filled(kafka, edges, effects, *encoding, sending=()):
    words = ["--to", f"kafka://{kafka}/test-{uuid.uuid4().hex[:12]}", *encoding]
    for name, values in effects.items():
        flag = "--property" if name == "properties" else f"--{name}"
        words += [word for value in np.atleast_1d(values) for word in (flag, value)]
    schedule = ["--edges", edges, "--seed", 1, "--start", START, "--partitions", 3]
    _printed("stream", "tpa", *schedule, *words, *sending)
    return Filled(words, columns(streamgen.TPA(), seed=1, edges=edges, **effects))


@pytest.fixture(scope="session", params=["plain", "disordered"])
def minute(request, kafka):
    """A little over a minute of event time."""
    if request.param == "plain":
        return _filled(kafka, 65_000, {})
    effects = {"ttl": "15s", "late": "0.2,3s", "duplicates": 0.1, "properties": "w=uniform:0,1"}
    return _filled(kafka, 65_000, effects, sending=["--exactly-once"])


@pytest.fixture(scope="session")
def registry(jdk):
    server = started(LocalRegistry())
    yield server.url
    server.stop()


@pytest.fixture(scope="session")
def every_encoding(kafka, registry):
    """A topic for each, with every type of field and awkward text."""
    whole = [AWKWARD_PROPERTY, "order=normal:0,1", "value=int:-5,5", "key=uuid", "flag=bool:0.5"]
    encodings = {name: ["--format", name] for name in ("avro", "jsonl", "csv", "edgelist")}
    encodings["framed"] = ["--schema-registry", registry]
    return {
        name + suffix: _filled(kafka, 300, {"ttl": "100ms", "properties": properties}, *words)
        for name, words in encodings.items()
        for suffix, properties in (("", whole), ("_nulls", _WITH_NULLS))
    }


@dataclass
class TypedTopics:
    words: list  # what `stream graph` and `schema graph` are given
    events: dict  # an Arrow table for each type, in the stream's order, with `ts` as a number

    def definition(self, engine):
        return _printed("schema", "graph", *self.words, "--as", engine)


@pytest.fixture(scope="session")
def typed_topics(kafka, tmp_path_factory):
    """Fills a topic for each type of a small shop, with these further options."""
    path = tmp_path_factory.mktemp("graph") / "shop.toml"
    path.write_text(_SHOP)
    stream = {"edges": 3000, "seed": 1, "start": START}
    tables = streamgen.to_arrow(streamgen.stream(streamgen.Graph.from_file(path), **stream))
    events = {
        name: table.set_column(table.column_names.index("ts"), "ts", table["ts"].cast("int64"))
        for name, table in tables.items()
    }

    def fill(*options):
        words = [path, "--to", f"kafka://{kafka}/test-{uuid.uuid4().hex[:12]}", "--partitions", 3, *options]
        words += [word for name, value in stream.items() for word in (f"--{name}", value)]
        _printed("stream", "graph", *words)
        return TypedTopics(words, events)

    return fill
