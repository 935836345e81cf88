"""--layout: each printed command, run by the real loader where there is one to be had."""

import csv
import os
import subprocess
import sys
from datetime import UTC
from pathlib import Path

import ladybug
import pytest

import streamgen
from streamgen.backfill.loaders.options import LayoutOptions
from streamgen.backfill.manifest import load_manifest
from streamgen.core.errors import UsageError
from streamgen.effects.options import RecordShape
from streamgen.sinks.database.dialect import quoted
from tests.kafka_broker import started
from tests.local_servers import DEPLOY
from tests.neo4j_server import (
    AWKWARD,
    AWKWARD_LABEL,
    AWKWARD_PROPERTY,
    AWKWARD_TYPE,
    LocalNeo4j,
    records,
    surviving,
    top_degrees,
)
from tests.support import START, cli, columns

NODES = 1500
PROPERTIES = [AWKWARD_PROPERTY, "order=normal:0,1", "stars=int:1,5"]
PROPERTY_WORDS = [word for each in PROPERTIES for word in ("--property", each)]
AWKWARD_NAMES = ["--node-label", AWKWARD_LABEL, "--relationship-type", AWKWARD_TYPE]


@pytest.fixture
def out(tmp_path):
    return tmp_path / "it's a [dir], *$x=1"


def backfill(out, layout, *words):
    """The printed command, and the edges that the same backfill has without a layout."""
    size = ["--nodes", NODES, "--x", 2, "--shard-edges", 1000, "--seed", 1, "--end", "2029-12-31"]
    done = cli("backfill", "copy", *size, "--out", out, "--layout", layout, *words)
    history = load_manifest(out).history
    edges = [
        edge for batch in history.batches() for edge in records({f.name: batch[f.name] for f in batch.fields})
    ]
    assert len(edges) > 2000
    return done.stdout.decode(), edges


def run(command, tools, **variables):
    env = os.environ | {"PATH": f"{tools}{os.pathsep}{os.environ['PATH']}"} | variables
    done = subprocess.run(["sh", "-c", command], env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_neo4j_imports_a_backfill_and_a_stream_carries_on_over_bolt(jdk, out, tmp_path):
    command, history = backfill(out, "neo4j", *PROPERTY_WORDS, *AWKWARD_NAMES)
    run(command, DEPLOY / "neo4j", NEO4J_HOME=str(tmp_path / "db"))
    words = ["--after", out, "--edges", 1500, "--start", START, "--ttl", "500ms", "--duplicates", 0.1]
    events = records(columns(streamgen.Copy(x=2), after=out, edges=1500, ttl="500ms", properties=PROPERTIES))
    edges = history + surviving(events)
    assert len(edges) == len(history) + 500 and {edge["note"] for edge in history} == set(AWKWARD)

    server = started(LocalNeo4j("--data", tmp_path / "db"))
    try:
        assert server.edges(AWKWARD_LABEL, AWKWARD_TYPE) == history
        delivery = ["--to", server.url, "--concurrency", 3, *AWKWARD_NAMES]
        cli("stream", "copy", *words, *PROPERTY_WORDS, *delivery, env=server.env)
        assert server.edges(AWKWARD_LABEL, AWKWARD_TYPE) == edges
        assert server.query("MATCH ()-[r]->() RETURN count(r)") == [[len(edges)]]
        nodes = server.query("MATCH (n) RETURN n.id, labels(n) ORDER BY n.id")
        assert nodes == [[id, [AWKWARD_LABEL]] for id in range(NODES + 750)]
        degree = "COUNT { (n)-->() } + COUNT { (n)<--() }"
        top = f"MATCH (n:{quoted(AWKWARD_LABEL)}) RETURN n.id, {degree} AS d ORDER BY d DESC, n.id LIMIT 10"
        assert server.query(top) == top_degrees(edges, 10)
    finally:
        server.kill()


@pytest.mark.parametrize("format", ["csv", "parquet"])
@pytest.mark.parametrize("awkward", [False, True])
def test_ladybug_loads_its_layout(out, format, awkward):
    words = PROPERTY_WORDS + AWKWARD_NAMES if awkward else []
    command, edges = backfill(out, "ladybug", "--format", format, *words)
    run(command, Path(sys.executable).parent)

    with ladybug.Database(out / "graph.lbug", read_only=True) as database, ladybug.Connection(database) as db:
        properties = ", ".join(f"r.`{name}`" for name in list(edges[0])[2:])
        rows = db.execute(f"MATCH (a)-[r]->(b) RETURN a.id, b.id, {properties} ORDER BY r.id").get_all()
        assert db.execute("MATCH (n) RETURN count(n)").get_all() == [[NODES]]
        tables = db.execute("CALL show_tables() RETURN name ORDER BY type").get_all()
    assert tables == ([[AWKWARD_LABEL], [AWKWARD_TYPE]] if awkward else [["Node"], ["EDGE"]])
    if format == "parquet":
        for row in rows:
            row[2] = round(row[2].replace(tzinfo=UTC).timestamp() * 1000)
    assert rows == [list(edge.values()) for edge in edges]


def test_neptune_s_files_follow_its_gremlin_format(out):
    command, edges = backfill(out, "neptune", *PROPERTY_WORDS, "--relationship-type", AWKWARD_TYPE)

    def rows(path):
        with open(path, newline="", encoding="utf-8") as file:
            return list(csv.DictReader(file))

    assert rows(out / "nodes.csv") == [
        {"~id": str(n), "id:Long": str(n), "~label": "Node"} for n in range(NODES)
    ]
    types = {"~from": int, "~to": int, "ts:Long": int, "id:Long": int, "note:String": str}
    types |= {"order:Double": float, "stars:Long": int, "~id": int, "~label": str}
    found = [row for shard in sorted(out.glob("edges/*.csv")) for row in rows(shard)]
    assert [[types[name](cell) for name, cell in row.items()] for row in found] == [
        [*edge.values(), edge["id"], AWKWARD_TYPE] for edge in edges
    ]
    assert "aws neptunedata start-loader-job" in command
    subprocess.run(["sh", "-n", "-c", command], check=True)


@pytest.mark.parametrize(
    ("options", "properties", "format", "message"),
    [
        ({"layout": "neo4j"}, [], "avro", "--layout neo4j takes csv"),
        ({"layout": "ladybug"}, ["From=int:1,2"], None, "Ladybug reserves that name"),
        ({"layout": "ladybug", "node_label": "edge"}, [], None, "two tables"),
        ({"layout": "neptune", "node_label": "a;b"}, [], None, "Neptune splits a label"),
        ({"node_label": "Person"}, [], None, "--node-label is only for --layout"),
    ],
)
def test_what_a_loader_could_not_take_is_refused(options, properties, format, message):
    fields = RecordShape.from_options({"properties": properties}).fields
    with pytest.raises(UsageError, match=message):
        LayoutOptions.from_options(options).bulk(fields, format, None)
