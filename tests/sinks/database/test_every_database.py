"""What must hold alike in Neo4j, FalkorDB and Ladybug."""

import json
from contextlib import closing

import pytest

import streamgen
from streamgen.sinks.database.connection import DatabaseError
from streamgen.sinks.output import Output, make_database
from tests.neo4j_server import AWKWARD, AWKWARD_LABEL, AWKWARD_PROPERTY, AWKWARD_TYPE, records, surviving
from tests.sinks.database.targets import FalkorTarget, rewind
from tests.support import START, columns

DISORDER = {"ttl": "150ms", "late": "0.3,200ms", "duplicates": 0.2, "properties": "w=normal:0,1"}


def expected(seed=1, **options):
    return records(columns(streamgen.TPA(), seed=seed, **options))


def send(target, seed=1, **options):
    return streamgen.publish(streamgen.TPA(), to=target.to, seed=seed, start=START, speed="max", **options)


def test_a_disordered_stream_leaves_exactly_the_live_edges(target):
    summary = send(target, edges=700, concurrency=target.concurrency, transaction_size=40, **DISORDER)
    events = expected(edges=700, **DISORDER)
    assert len(surviving(events)) == 150
    assert target.edges() == surviving(events)
    assert target.nodes() == [{"id": id} for id in sorted({e[end] for e in events for end in ("src", "dst")})]
    assert (summary.sink["committed"], summary.sink["unacknowledged"]) == (len(events), 0)


def test_awkward_names_and_text_arrive_unchanged(target):
    label, type = AWKWARD_LABEL, AWKWARD_TYPE
    if isinstance(target, FalkorTarget):
        with pytest.raises(streamgen.UsageError, match="no backtick"):
            send(target, edges=1, node_label=label)
        label, type = label.replace("`", ""), type.replace("`", "")
    options = {"edges": 200, "ttl": "150ms", "properties": [AWKWARD_PROPERTY, "match=int:1,5"]}
    for _ in range(2):  # the second run finds the tables and the edges of the first
        send(target, node_label=label, relationship_type=type, **options)
    assert target.edges(type) == surviving(expected(**options))
    assert {edge["note"] for edge in target.edges(type)} == set(AWKWARD)
    assert target.nodes(label)


def test_a_resumed_run_repeats_events_and_doubles_nothing(target, tmp_path):
    options = {"edges": 400, "rate": 1000, **DISORDER}
    send(target, checkpoint=tmp_path / "progress", **options)
    rewind(tmp_path / "progress", position=333)
    assert send(target, checkpoint=tmp_path / "progress", **options).resumed_at == 333
    assert target.edges() == surviving(expected(**options))


def test_another_stream_s_edges_stay_though_their_ids_are_the_same(target):
    send(target, seed=2, edges=200)
    send(target, edges=200, ttl="50ms")
    first, second = expected(seed=2, edges=200), expected(edges=200, ttl="50ms")

    def keys(edges):
        return {(edge["id"], edge["src"], edge["dst"]) for edge in edges}

    # Only an edge with the same id and the same ends is the same edge.
    left = (keys(first) - keys(second)) | keys(surviving(second))
    assert len(left) > 200
    assert [(edge["id"], edge["src"], edge["dst"]) for edge in target.edges()] == sorted(left)


def test_a_read_returns_rows_cannot_write_and_times_out(target):
    send(target, edges=300)
    count = "MATCH (n:Node) RETURN count(n)"
    nodes = target.query(count)
    endless = "MATCH (a:Node), (b:Node), (c:Node), (d:Node), (e:Node) WHERE a.id + b.id = c.id * d.id + e.id "
    with closing(make_database(Output(to=target.to))) as database:
        database.connect()
        with closing(database.connection()) as connection:
            assert connection.read("MATCH (n:Node {id: $id}) RETURN n.id", {"id": 2}, 60) == [[2]]
            with pytest.raises(DatabaseError, match=r"(?i)read"):
                connection.read("CREATE (:Node {id: -1})")
            with pytest.raises(DatabaseError, match=r"(?i)time"):
                connection.read(endless + "RETURN count(*)", {}, 0.05)
            assert connection.read(count) == nodes


def test_own_statements_get_the_lists(target, tmp_path):
    (tmp_path / "own.cypher").write_text("""
        UNWIND $adds AS e CREATE (:Node {id: e.id});
        UNWIND $deletes AS e MATCH (n:Node {id: e.id}) DELETE n
    """)
    send(target, edges=100, ttl="30ms", cypher=tmp_path / "own.cypher", summary=tmp_path / "run.json")
    assert target.nodes() == [{"id": id} for id in range(70, 100)]
    assert json.loads((tmp_path / "run.json").read_text())["sink"]["committed"] == 170
