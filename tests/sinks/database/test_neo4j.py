"""The sink against real Neo4j."""

import json
import os
import signal
import time

import pytest

import streamgen
from streamgen.sinks.database.dialect import quoted
from tests.neo4j_server import AWKWARD, AWKWARD_LABEL, AWKWARD_PROPERTY, AWKWARD_TYPE, records, surviving
from tests.support import START, cli, columns, launch, wait_for

TPA = ["stream", "tpa", "--seed", 1, "--start", START]


def expected(**options):
    return records(columns(streamgen.TPA(), seed=1, **options))


def send(database, *words, **options):
    return cli(*TPA, "--to", database.url, *words, **{"env": database.env} | options)


@pytest.mark.parametrize("concurrency", [1, 6])
def test_a_disordered_stream_leaves_exactly_the_live_edges(database, label, tmp_path, concurrency):
    # Deletes follow their adds so closely that most are in flight together.
    effects = ["--ttl", "150ms", "--late", "0.3,200ms", "--duplicates", 0.2, "--property", "w=normal:0,1"]
    delivery = ["--concurrency", concurrency, "--transaction-size", 40, "--summary", tmp_path / "run.json"]
    done = send(database, "--edges", 2000, "--node-label", label, *effects, *delivery)

    events = expected(edges=2000, ttl="150ms", late="0.3,200ms", duplicates=0.2, properties="w=normal:0,1")
    assert len(surviving(events)) == 150
    assert database.edges(label) == surviving(events)
    nodes = sorted({event[end] for event in events for end in ("src", "dst")})
    assert database.query(f"MATCH (n:{label}) RETURN n.id ORDER BY n.id") == [[node] for node in nodes]
    assert [[label], ["id"]] in database.query("SHOW CONSTRAINTS YIELD labelsOrTypes, properties")
    report = json.loads((tmp_path / "run.json").read_text())["sink"]
    assert (report["committed"], report["unacknowledged"]) == (len(events), 0)
    assert report["transactions"] >= len(events) / 40
    assert (
        0 < report["latency_p50_seconds"] <= report["latency_p99_seconds"] <= report["latency_p999_seconds"]
    )
    assert "p99.9" in done.stderr


def test_awkward_names_and_text_arrive_unchanged(database):
    names = ["--node-label", AWKWARD_LABEL, "--relationship-type", AWKWARD_TYPE]
    send(database, "--edges", 300, *names, "--property", AWKWARD_PROPERTY, "--property", "match=int:1,5")
    edges = database.edges(AWKWARD_LABEL, AWKWARD_TYPE)
    assert edges == expected(edges=300, properties=[AWKWARD_PROPERTY, "match=int:1,5"])
    assert {edge["note"] for edge in edges} == set(AWKWARD)
    assert len({(edge["src"], edge["dst"]) for edge in edges}) < 300, "repeated pairs are part of the test"
    found = database.query(f"MATCH (a:{quoted(AWKWARD_LABEL)})-[r]->() RETURN DISTINCT labels(a), type(r)")
    assert found == [[[AWKWARD_LABEL], AWKWARD_TYPE]]


def test_own_statements_that_deadlock_are_retried_and_double_nothing(database, label, tmp_path):
    # Each transaction takes the nodes' locks in the order of its events.
    (tmp_path / "own.cypher").write_text(f"""
        CREATE INDEX IF NOT EXISTS FOR (n:{label}) ON (n.id);
        UNWIND range(0, 6) AS id CREATE (:{label} {{id: id, hits: 0}});
        UNWIND $events AS e MATCH (n:{label} {{id: e.id % 7}}) SET n.hits = n.hits + 1;
        UNWIND $deletes AS e CREATE (:Gone{label} {{id: e.id}})
    """)
    delivery = ["--concurrency", 4, "--transaction-size", 10, "--summary", tmp_path / "run.json"]
    send(database, "--edges", 700, "--ttl", "600ms", "--cypher", tmp_path / "own.cypher", *delivery)
    assert json.loads((tmp_path / "run.json").read_text())["sink"]["retries"] > 0
    assert database.query(f"MATCH (n:{label}) RETURN sum(n.hits)") == [[800]]
    assert database.query(f"MATCH (n:Gone{label}) RETURN n.id ORDER BY n.id") == [[id] for id in range(100)]


@pytest.mark.parametrize(
    ("statement", "status", "message"),
    [("UNWIND $events AS e CRAETE ()", 2, "CRAETE"), ("UNWIND $events AS e RETURN 1 / e.id", 1, "by zero")],
)
def test_a_faulty_statement_is_reported(database, label, tmp_path, statement, status, message):
    (tmp_path / "own.cypher").write_text(statement)
    done = send(
        database, "--edges", 9, "--node-label", label, "--cypher", tmp_path / "own.cypher", status=status
    )
    assert message in done.stderr


@pytest.mark.parametrize(
    ("password", "words", "message"),
    [
        ("not-the-one", [], "wrong user or password"),
        ("", [], "the database needs a password"),
        (None, ["--database", "nowhere"], "--database nowhere"),
    ],
)
def test_being_turned_away(database, password, words, message):
    password = database.password if password is None else password
    done = send(database, "--edges", 1, *words, env=os.environ | {"NEO4J_PASSWORD": password}, status=2)
    assert message in done.stderr and len(done.stderr.splitlines()) == 1
    assert not password or password not in done.stderr


def count(database, label):
    return database.query(f"MATCH (:{label})-[r]->() RETURN count(r)")[0][0]


def test_a_resumed_run_doubles_nothing(database, label, tmp_path):
    checkpoint = tmp_path / "progress"
    words = ["--edges", 5000, "--rate", 1000, "--ttl", "4s", "--duplicates", 0.1, "--concurrency", 3]
    words += ["--node-label", label, "--checkpoint", checkpoint]
    with launch(*TPA, "--to", database.url, *words, env=database.env) as first:
        wait_for(
            lambda: checkpoint.exists() and json.loads(checkpoint.read_text())["position"], "a checkpoint"
        )
        early = checkpoint.read_text()
        recorded = json.loads(early)["position"]
        wait_for(lambda: count(database, label) > min(recorded, 3900), "edges that no checkpoint covers")
        first.kill()
    checkpoint.write_text(early)
    assert "resuming" in send(database, *words, "--speed", "max").stderr
    assert database.edges(label) == surviving(expected(edges=5000, rate=1000, ttl="4s"))


def test_a_stall_shows_in_the_latency_of_events_that_were_not_yet_sent(database, label, tmp_path):
    words = ["--rate", 100, "--node-label", label, "--transaction-size", 1, "--catch-up", "max"]
    words += ["--summary", tmp_path / "run.json"]
    with launch(*TPA, "--to", database.url, *words, env=database.env) as run:
        wait_for(lambda: count(database, label), "the first edge")
        database.signal(signal.SIGSTOP)
        time.sleep(4)
        database.signal(signal.SIGCONT)
        wait_for(lambda: count(database, label) > 400, "the backlog")
        run.terminate()
        assert run.wait() == 143
    summary = json.loads((tmp_path / "run.json").read_text())
    # Under 1% of the events were in the database or its queue during the stall, but hundreds were due in it.
    assert summary["sink"]["latency_p99_seconds"] > 2
    assert summary["sink"]["latency_max_seconds"] > 3.9
    assert summary["edges"] == summary["sink"]["committed"] == count(database, label)
