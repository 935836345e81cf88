"""A database holds exactly the fold of a typed stream."""

import os
import subprocess

import pytest

import streamgen
from streamgen.sinks.database.sink import DatabaseSink
from tests.kafka_broker import started
from tests.local_servers import DEPLOY, QUICK_JAVA
from tests.neo4j_server import LocalNeo4j
from tests.sinks.database.targets import Neo4jTarget, rewind
from tests.sinks.database.typed_graph import MODEL, events, folded
from tests.support import START

DISORDER = {"edges": 500, "rate": 1000, "late": "0.3,150ms", "duplicates": 0.2}


def send(target, **options):
    return streamgen.publish(MODEL, to=target.to, seed=1, start=START, speed="max", **options)


def stragglers(stream):
    """The positions of the edges' events that come before their source's add, and of those after its delete."""
    early, orphaned, last_op = [], [], {}
    for position, event in enumerate(stream):
        if event["type"] == "User":
            last_op[event["id"]] = event["op"]
        elif "src" in event and last_op.get(event["src"]) in (None, "delete"):
            (orphaned if event["src"] in last_op else early).append(position)
    return early, orphaned


def test_an_orderly_stream_in_large_transactions(target):
    send(target, edges=500, transaction_size=300)
    expected = folded(events(edges=500))
    assert all(expected.values())
    assert target.graph(MODEL) == expected


def test_late_and_repeated_events_over_several_connections(target):
    stream = events(**DISORDER)
    assert all(stragglers(stream))
    summary = send(target, concurrency=target.concurrency, transaction_size=12, **DISORDER)
    assert target.graph(MODEL) == folded(stream)
    assert summary.sink["committed"] == len(stream)


def test_a_resume_that_repeats_events(target, tmp_path):
    options = {"edges": 400, "rate": 1000, "duplicates": 0.2}
    send(target, checkpoint=tmp_path / "progress", **options)
    rewind(tmp_path / "progress", position=300)
    send(
        target,
        checkpoint=tmp_path / "progress",
        concurrency=target.concurrency,
        transaction_size=25,
        **options,
    )
    assert target.graph(MODEL) == folded(events(**options))


def test_a_resumed_run_remembers_which_nodes_were_deleted(falkor, tmp_path, monkeypatch):
    stream, write = events(**DISORDER), DatabaseSink.write
    stop_at = stragglers(stream)[1][20]

    def stopping_write(sink, batch):
        write(sink, batch)
        if sink._written == stop_at:
            sink._context.stopping.set()

    with monkeypatch.context() as patched:
        patched.setattr(DatabaseSink, "write", stopping_write)
        send(falkor, checkpoint=tmp_path / "progress", transaction_size=1, **DISORDER)
    assert send(falkor, checkpoint=tmp_path / "progress", **DISORDER).resumed_at == stop_at
    assert falkor.graph(MODEL) == folded(stream)


def timeless(graph):
    """A backfill spreads its events over another span than the stream does. --verify checks those times."""
    return {type: [record | {"ts": None} for record in records] for type, records in graph.items()}


def test_neo4j_is_bulk_loaded_and_a_load_test_carries_on(jdk, tmp_path, monkeypatch):
    history, earlier = tmp_path / "history", events(edges=400)
    streamgen.backfill.write(MODEL, edges=400, seed=1, start=START, layout="neo4j", out=history)
    env = os.environ | {
        "PATH": f"{DEPLOY / 'neo4j'}:{os.environ['PATH']}",
        "NEO4J_HOME": str(tmp_path / "db"),
    }
    subprocess.run(
        [*QUICK_JAVA, "sh", "-c", streamgen.backfill.load_manifest(history).load_command], check=True, env=env
    )
    stream = {"after": history, "start": "2032-01-01", "seed": 1, **DISORDER}
    monkeypatch.delenv("NEO4J_PASSWORD", raising=False)
    server = started(LocalNeo4j("--data", tmp_path / "db"))
    try:
        target = Neo4jTarget(server)
        assert timeless(target.graph(MODEL)) == timeless(folded(earlier))
        delivery = {"to": target.to, "concurrency": 4, "transaction_size": 20, "bolt_timeout": "5m"}
        summary = streamgen.load(MODEL, verify=True, **delivery, **stream)
        assert timeless(target.graph(MODEL)) == timeless(folded(earlier + events(**stream)))
        assert summary.verified and summary.deletes, summary.verification
    finally:
        server.kill()


def test_nodes_that_are_there_already_are_left_alone(target):
    streamgen.publish(streamgen.TPA(), to=target.to, edges=20, node_label="Order")
    before = target.nodes("Order"), target.edges()
    with pytest.raises(streamgen.UsageError, match=r"already holds Order nodes|table Order has no column ts"):
        send(target, edges=100)
    assert (target.nodes("Order"), target.edges()) == before


OWN = """
    CREATE INDEX FOR (n:User) ON (n.id);
    UNWIND $User_adds AS e CREATE (:User {id: e.id});
    UNWIND $User_updates AS e RETURN 1;
    UNWIND $Order AS e RETURN e.op;
    UNWIND $PLACED AS e RETURN e.op;
    UNWIND $INVITED_adds AS e MATCH (a:User {id: e.src}), (b:User {id: e.dst}) CREATE (a)-[:INVITED {id: e.id}]->(b);
    UNWIND $User_deletes AS e MATCH (n:User {id: e.id}) DETACH DELETE n
"""


def test_own_statements_find_a_node_before_its_edges(falkor, tmp_path):
    (tmp_path / "own.cypher").write_text(OWN)
    send(falkor, edges=1500, cypher=tmp_path / "own.cypher", concurrency=6, transaction_size=10)
    expected = folded(events(edges=1500))
    assert falkor.nodes("User") == [{"id": user["id"]} for user in expected["User"]]
    assert falkor.edges("INVITED") == [{k: v for k, v in e.items() if k != "ts"} for e in expected["INVITED"]]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (OWN.replace("$User_updates", "$User_adds"), {}, r"no statement takes the updates of User"),
        (OWN.replace("$Order", "$Orders"), {}, r"there is no \$Orders; did you mean Order"),
        (OWN.replace("$Order", "$events"), {}, r"there is no \$events; use a type's name"),
        (None, {"shard": "0/2"}, "--shard: the shards of a typed graph"),
        (None, {"node_label": "A"}, "--node-label has no effect on a typed graph"),
    ],
)
def test_what_would_give_another_graph_is_refused(falkor, tmp_path, text, options, message):
    if text:
        (tmp_path / "own.cypher").write_text(text)
        options = {"cypher": tmp_path / "own.cypher"}
    with pytest.raises(streamgen.UsageError, match=message):
        send(falkor, edges=10, **options)
