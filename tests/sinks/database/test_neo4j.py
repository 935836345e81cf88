"""The sink against real Neo4j."""

import json
import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import streamgen
from streamgen.core.events import EDGE_FIELDS
from streamgen.formats.graph_names import GraphNames, graph_tables
from streamgen.sinks.database.dialect import Neo4jDialect
from tests.local_servers import free_port
from tests.neo4j_server import records, surviving
from tests.sinks.database.targets import metric, running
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


def db_hits(plan):
    return plan.get("dbHits", 0) + sum(map(db_hits, plan.get("children", [])))


def test_an_edge_of_a_heavy_pair_costs_what_the_first_did(database, label):
    dialect, tables = (
        Neo4jDialect(),
        graph_tables(GraphNames(node_label=label, relationship_type=label), EDGE_FIELDS),
    )
    for text in [*map(dialect.create_index, tables), f"CREATE (:{label} {{id: 0}}), (:{label} {{id: 1}})"]:
        database.query(text)
    database.query("CALL db.awaitIndexes(600)")

    def costs():
        """Of an add, its repeat, an update and a delete, each planned afresh."""
        database.query("CALL db.prepareForReplanning()")
        steps = [dialect.add_edges, dialect.add_edges, dialect.update_edges, dialect.delete_edges]
        statements = [step(tables[1], [{"src": 0, "dst": 1, "id": -1, "ts": 5}])[0] for step in steps]
        with database.driver() as driver, driver.session() as session:
            done = [session.run(f"PROFILE {text}", parameters).consume() for text, parameters in statements]
        assert [each.counters.contains_updates for each in done] == [True, False, True, True]
        return [db_hits(each.profile) for each in done]

    first = costs()
    pair = f"MATCH (a:{label} {{id: 0}}), (b:{label} {{id: 1}})"
    database.query(f"{pair} UNWIND range(1, 100000) AS id CREATE (a)-[:{label} {{id: id}}]->(b)")
    assert all(0 < later <= 2 * cost for cost, later in zip(first, costs(), strict=True))
    ours = f"labelsOrTypes = ['{label}'] AND entityType = 'RELATIONSHIP'"
    [[index]] = database.query(f"SHOW INDEXES YIELD name, entityType, labelsOrTypes WHERE {ours} RETURN name")
    database.query(f"DROP INDEX {index}")  # the edges then go much sooner
    database.query(f"MATCH (n:{label}) DETACH DELETE n")


def test_a_graph_from_the_first_release_is_streamed_onto(database, label):
    # What that release sent: it made no index on the edges.
    database.query(f"CREATE CONSTRAINT FOR (n:{label}) REQUIRE n.id IS UNIQUE")
    merge = f"MERGE (a:{label} {{id: e.src}}) MERGE (b:{label} {{id: e.dst}}) "
    merge += f"MERGE (a)-[r:{label} {{id: e.id}}]->(b) ON CREATE SET r.ts = e.ts"
    with database.driver() as driver:
        driver.execute_query(f"UNWIND $adds AS e {merge}", adds=expected(edges=300))
    send(database, "--edges", 500, "--ttl", "400ms", "--node-label", label, "--relationship-type", label)
    assert database.edges(label, label) == surviving(expected(edges=500, ttl="400ms"))


def test_shards_that_start_together_give_the_whole_graph(neo4j, label):
    options = {"edges": 900, "rate": 1000, "ttl": "300ms", "duplicates": 0.1}
    delivery = {"to": neo4j.to, "node_label": label, "relationship_type": label, "transaction_size": 20}

    def shard(number):
        streamgen.publish(streamgen.TPA(), seed=1, start=START, shard=f"{number}/3", **options, **delivery)

    with ThreadPoolExecutor() as pool:
        list(pool.map(shard, range(3)))
    assert neo4j.edges(label) == surviving(expected(**options))


def test_lag_and_latency_rise_on_the_metrics_port_while_it_is_frozen(neo4j):
    port = free_port()
    with running(to=neo4j.to, rate=100, metrics_port=port, transaction_size=50, bolt_timeout="5m") as (
        run,
        _,
    ):
        wait_for(lambda: run.summary().sink["committed"], "the first edges")
        with neo4j.frozen():
            for name in ("lag_seconds", "sink_latency_p99_seconds"):
                before = metric(port, name)
                wait_for(lambda: metric(port, name) > before + 1, f"{name} to rise")  # noqa: B023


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
