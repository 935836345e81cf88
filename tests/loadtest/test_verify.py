import subprocess

import numpy as np
import pytest

import streamgen
from streamgen.core.events import DELETE, EDGE_FIELDS, EdgeBatch
from streamgen.formats.graph_names import GraphNames, graph_tables
from streamgen.loadtest import verify
from streamgen.loadtest.verify import Verifier
from streamgen.sinks.database.falkor import FalkorConnection
from tests.loadtest.stand_ins import StandIn
from tests.neo4j_server import records, surviving
from tests.support import START, columns

TPA = streamgen.TPA()
CHURNING = streamgen.Graph(
    node={
        "A": {
            "initial": 20,
            "adds": 3,
            "updates": 6,
            "deletes": 2,
            "properties": {"x": "null:0.3,normal:0,1"},
        },
        "B": {
            "initial": 5,
            "adds": 1,
            "deletes": 1,
            "properties": {"name": "template:b{id}", "on": "bool:0.5"},
        },
    },
    edge={
        "E": {
            "from": "A",
            "to": "B",
            "adds": 30,
            "updates": 10,
            "deletes": 10,
            "properties": {"w": "int:1,99"},
        },
        "F": {"from": "A", "to": "A", "each": 2, "adds": 10, "deletes": 5, "repeat": 0.5},
    },
)


def before_the_end(monkeypatch, action):
    finish = Verifier.finish
    monkeypatch.setattr(Verifier, "finish", lambda verifier: (action(), finish(verifier)))


def test_each_database_ends_with_exactly_the_expected_graph(target, monkeypatch):
    monkeypatch.setattr(verify, "_MOST_ROWS", 70)
    monkeypatch.setattr(verify, "_EMBEDDED_PAGE_ROWS", 70)
    stream = {"edges": 400, "rate": 400, "ttl": "0.7s", "properties": "w=int:1,9", "seed": 1, "start": START}
    summary = streamgen.load(TPA, to=target.to, reads=20, readers=1, verify=True, **stream)
    expected = surviving(records(columns(TPA, **stream | {"speed": "max"})))
    assert target.edges() == expected and 0 < len(expected) < 400
    assert summary.verified and summary.passed, summary.verification
    assert (summary.verification["edges"], summary.verification["nodes"]) == (
        len(expected),
        len(target.nodes()),
    )


EDGE = "MATCH (a)-[r:EDGE {id: 7}]->(b)"


@pytest.mark.parametrize(
    ("change", "found"),
    [
        (f"{EDGE} DELETE r", "the EDGE edge 7 was missing"),
        (f"{EDGE} CREATE (a)-[:EDGE {{id: 7, ts: r.ts, w: r.w}}]->(b)", "edge 7 was there more than once"),
        (f"{EDGE} SET r.w = r.w + 0.000001", "edge 7 had other values"),
        (f"{EDGE} CREATE (b)-[:EDGE {{id: 7, ts: r.ts, w: r.w}}]->(a) DELETE r", "edge 7 had other values"),
        (f"{EDGE} CREATE (a)-[:EDGE {{id: 999}}]->(b)", "edge 999 was there, but had not been sent"),
        (f"{EDGE} CREATE (a)-[:EDGE]->(b)", "1 more EDGE edges were there than were sent"),
        ("CREATE (:Node {id: 3})", "the Node node 3 was there more than once"),
        ("CREATE (:Node {id: 999})", "node 999 was there, but had not been sent"),
    ],
)
def test_a_change_behind_its_back_is_caught(change, found, falkor, monkeypatch):
    before_the_end(monkeypatch, lambda: falkor.query(change))
    summary = streamgen.load(TPA, to=falkor.to, edges=50, properties="w=uniform:0,1", verify=True, seed=1)
    assert (summary.verified, summary.passed, summary.verification["wrong"]) == (False, False, 1)
    assert found in summary.verification["examples"][0]


@pytest.mark.slow
def test_stale_answers_are_caught_though_the_graph_ends_right(falkor, monkeypatch):
    """This database acknowledges each transaction, and applies it only along with the next."""
    held, execute = [], FalkorConnection.execute

    def one_behind(connection, statements):
        flush()
        held.append((connection, statements))

    def flush():
        while held:
            execute(*held.pop())

    monkeypatch.setattr(FalkorConnection, "execute", one_behind)
    before_the_end(monkeypatch, flush)
    summary = streamgen.load(TPA, to=falkor.to, rate=20, edges=60, verify=True, seed=1)
    assert summary.verified is False and len(falkor.edges()) == 60
    assert all(each.startswith("during the run") for each in summary.verification["examples"])


def events(*pairs):
    ids, kinds = np.array(pairs).T
    return EdgeBatch(ids * 0, ids * 0 + 1, ids * 0, ids, kind=kinds.astype(np.uint8))


@pytest.mark.parametrize(
    ("ids", "fault"),
    [
        ([0], None),
        ([0, 1, 3, 4], None),
        ([1, 3], "0 was missing"),
        ([0, 2], "2 was still there after its delete"),
        ([0, 5], "5 was there, but had not been sent"),
        ([0, 4, 4], "4 was there more than once"),
    ],
)
def test_an_answer_must_lie_between_what_was_acknowledged_before_and_what_was_sent_after(ids, fault):
    acknowledged, meanwhile = events((0, 0), (1, 0), (2, 0), (2, DELETE)), events((1, DELETE), (4, 0))

    class Answering(StandIn):
        def _read(self, text, parameters, timeout):
            verifier.sent.append(meanwhile)
            verifier.committed.extend([events((3, 0)), meanwhile])
            return [[id, 0, 1, 0] for id in ids]

    verifier = Verifier(graph_tables(GraphNames(), EDGE_FIELDS), Answering(), typed=False)
    verifier.begin(1)
    verifier.sent.extend([acknowledged, events((3, 0))])
    verifier.committed.append(acknowledged)
    verifier.tick()
    assert verifier.figures["answers"] == 1
    assert verifier.figures["examples"] == ([f"during the run, the EDGE edge {fault}"] if fault else [])


@pytest.mark.slow
@pytest.mark.parametrize("model", [TPA, CHURNING], ids=["plain", "typed"])
def test_deletes_disorder_and_several_connections_raise_no_false_alarm(model, target, monkeypatch):
    monkeypatch.setattr(verify, "TICK_SECONDS", 0.002)
    monkeypatch.setattr(verify, "_SHARE_OF_TIME", 0.5)
    options = {
        "late": "0.2,0.5s",
        "duplicates": 0.1,
        "concurrency": target.concurrency,
        "transaction_size": 50,
    }
    options |= {"ttl": "0.3s"} if model is TPA else {}
    summary = streamgen.load(model, to=target.to, rate=300, duration="6s", verify=True, seed=2, **options)
    assert summary.verified and summary.deletes > 100, summary.verification
    assert summary.verification["answers"] >= 10


def test_a_servers_limits_on_time_and_rows_raise_no_false_alarm(falkor):
    with falkor.server.client() as client:
        try:
            client.config_set("TIMEOUT_MAX", 9000)
            client.config_set("RESULTSET_SIZE", 20)
            summary = streamgen.load(TPA, to=falkor.to, edges=100, verify=True, seed=1)
        finally:
            client.config_set("TIMEOUT_MAX", 0)
            client.config_set("RESULTSET_SIZE", -1)
    assert summary.verified and summary.verification["edges"] == 100, summary.verification


def test_other_data_is_refused_or_left_alone(falkor):
    falkor.query("CREATE (:Node {id: 0, mine: true})-[:EDGE {id: 0}]->(:Person {id: 1})")
    with pytest.raises(streamgen.UsageError, match="already holds Node nodes"):
        streamgen.load(TPA, to=falkor.to, edges=50, verify=True)
    assert falkor.query("CALL db.indexes()") == []
    assert streamgen.load(TPA, to=falkor.to, edges=50, verify=True, node_label="Ours").verified
    assert falkor.query("MATCH (a:Node)-[r]->(b) RETURN a.mine, r.id, b.id") == [[True, 0, 1]]


@pytest.mark.parametrize("model", [TPA, CHURNING], ids=["plain", "typed"])
def test_after_a_backfill_its_graph_is_read_and_checked_too(model, lbug, tmp_path):
    history = tmp_path / "history"
    streamgen.backfill.write(model, edges=500, out=history, layout="ladybug", seed=1)
    options = {"after": history, "edges": 100, "rate": 200, "reads": 20, "verify": True}
    with pytest.raises(streamgen.UsageError, match="does not hold that backfill"):
        streamgen.load(model, to=lbug.to, **options)
    command = streamgen.backfill.load_manifest(history).load_command
    subprocess.run(command, shell=True, check=True, cwd=history, capture_output=True)
    summary = streamgen.load(model, to=history / "graph.lbug", **options)
    assert summary.verified and summary.verification["edges"] > 100, summary.verification
    with pytest.raises(streamgen.UsageError, match="Load the backfill afresh"):
        streamgen.load(model, to=history / "graph.lbug", **options)
