"""`stats` checks a typed stream, wherever it was written, and measures one edge type."""

import json
import uuid
from collections import Counter

import pytest

import streamgen
from streamgen import Graph, UsageError
from streamgen.cli.main import run
from tests.backfill.launching import write
from tests.graph.support import events
from tests.support import START, cli

GRAPH = Graph(
    node={
        "User": {
            "initial": 9,
            "adds": 4,
            "updates": 2,
            "deletes": 1,
            "properties": {"bio": 'template:a,"{id}'},
        },
        "Item": {"initial": 5},
    },
    edge={
        "LIKES": {"from": "User", "to": "Item", "adds": 20, "updates": 2, "deletes": 3},
        "KNOWS": {"from": "User", "to": "User", "adds": 9, "properties": {"since": "null:0.5,uniform:0,1"}},
    },
)
STREAM = {"edges": 600, "seed": 1, "rate": 100, "start": START, "speed": "max"}


@pytest.fixture(scope="module")
def stream():
    return events(GRAPH, **STREAM)


def counted(figures):
    return {
        (each.type, op): getattr(each, f"{op}s")
        for each in figures.types
        for op in ("add", "update", "delete")
    }


def assert_whole(figures, stream):
    assert Counter(counted(figures)) == Counter((event["type"], event["op"]) for event in stream)
    assert {each.type: each.ends for each in figures.types if each.ends} == {
        "KNOWS": ("User", "User"),
        "LIKES": ("User", "Item"),
    }
    assert figures.broken_references == 0 and not any(each.missing_ids for each in figures.types)
    likes = [event for event in stream if (event["type"], event["op"]) == ("LIKES", "add")]
    assert (figures.type, figures.edges, figures.loops) == ("LIKES", len(likes), 0)
    assert figures.nodes == len({event["src"] for event in likes}) + len({event["dst"] for event in likes})


def saved(stream, path):
    path.write_text("".join(json.dumps(event) + "\n" for event in stream))
    return path


@pytest.mark.parametrize(
    ("name", "format"),
    [
        *(("out/", format) for format in ("jsonl", "csv", "avro", "parquet", "debezium-json")),
        ("out.jsonl.gz", "jsonl"),
        ("out.json", "debezium-json"),
    ],
)
def test_every_form_of_the_stream_gives_the_same_figures(name, format, stream, tmp_path, caplog):
    streamgen.publish(GRAPH, to=f"{tmp_path}/{name}", format=format, **STREAM)
    assert_whole(streamgen.stats(tmp_path / name), stream)
    assert ("guessed from the ids" in caplog.text) == (format not in ("avro", "parquet"))


def test_so_do_its_batches_and_a_backfill(stream, tmp_path):
    assert_whole(streamgen.stats(streamgen.stream(GRAPH, **STREAM)), stream)
    write(GRAPH, tmp_path, edges=600, shard_edges=250)
    assert_whole(streamgen.stats(tmp_path), stream)


@pytest.mark.parametrize("format", ["avro", "jsonl", "debezium-json"])
def test_so_do_its_topics(format, stream, kafka):
    url = f"kafka://{kafka}/test-{uuid.uuid4().hex[:12]}"
    streamgen.publish(GRAPH, to=url, format=format, partitions=2, exactly_once=format == "avro", **STREAM)
    figures = streamgen.stats(url)
    assert_whole(figures, stream)
    assert not any(each.out_of_order_ids for each in figures.types)


def test_a_lost_node_breaks_each_event_that_mentions_it(stream, tmp_path):
    lost = next(event for event in stream if (event["type"], event["id"]) == ("Item", 3))
    figures = streamgen.stats(saved([event for event in stream if event is not lost], tmp_path / "a.jsonl"))
    assert (
        figures.broken_references
        == sum(event["type"] == "LIKES" and event["dst"] == 3 for event in stream)
        > 0
    )
    assert {each.type: each.missing_id_ranges for each in figures.types}["Item"] == [(3, 3)]


@pytest.mark.parametrize("shift", [-(10**6), 10**6], ids=["before its node", "after its node's delete"])
def test_an_edge_outside_its_nodes_life_is_broken(shift, stream, tmp_path):
    deleted = {event["id"] for event in stream if (event["type"], event["op"]) == ("User", "delete")}
    moved = next(event for event in stream if event["type"] == "KNOWS" and event["src"] in deleted)
    changed = [event | {"ts": event["ts"] + shift} if event is moved else event for event in stream]
    assert streamgen.stats(saved(changed, tmp_path / "a.jsonl")).broken_references == 1


def test_lateness_brings_edges_before_their_nodes_and_breaks_nothing():
    figures = streamgen.stats(streamgen.stream(GRAPH, late="0.3,2s", duplicates=0.1, **STREAM), type="KNOWS")
    knows = next(each for each in figures.types if each.type == "KNOWS")
    assert figures.broken_references == 0 < knows.early_references
    assert figures.edges == knows.adds - knows.repeated_ids < knows.adds


def test_a_later_part_of_a_stream_may_mention_older_nodes(stream, tmp_path, caplog):
    (graph := tmp_path / "g.toml").write_text(
        "[node.User]\nadds=1\n[node.Item]\nadds=1\n"
        "[edge.LIKES]\nfrom='User'\nto='Item'\nadds=1\n[edge.KNOWS]\nfrom='User'\nto='User'\nadds=1\n"
    )
    assert streamgen.stats(saved(stream[400:], tmp_path / "a.jsonl"), graph=graph).broken_references == 0
    assert "in the middle of a stream" in caplog.text and "guessed" not in caplog.text


@pytest.mark.parametrize("format", ["avro", "parquet"])
def test_the_file_of_one_edge_type_keeps_its_two_sides_apart(format, tmp_path):
    streamgen.publish(GRAPH, to=tmp_path, format=format, **STREAM)
    alone, whole = streamgen.stats(tmp_path / f"LIKES.{format}"), streamgen.stats(tmp_path)
    assert (alone.nodes, alone.edges, alone.loops) == (whole.nodes, whole.edges, 0)


def test_what_cannot_be_done_is_refused(stream, tmp_path, capfd):
    path = saved(stream, tmp_path / "a.jsonl")
    with pytest.raises(UsageError, match="did you mean LIKES"):
        streamgen.stats(path, type="LIKE")
    with pytest.raises(UsageError, match="has the type Item, which that graph lacks"):
        streamgen.stats(path, graph="payments")
    assert run(["replay", str(path)]) == 2
    assert "this is a typed stream" in capfd.readouterr().err
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(UsageError, match=f"line {len(stream)} is no whole record"):
        streamgen.stats(path)


def test_a_preset_is_known_through_a_pipe(tmp_path):
    streamgen.publish(Graph.from_file("payments"), to=tmp_path / "a.jsonl", **STREAM)
    done = cli("stats", "-", "--type", "TRANSFER", input=(tmp_path / "a.jsonl").read_bytes())
    shown = " ".join(done.stdout.decode().split())
    assert "broken references 0 measured TRANSFER" in shown and "guessed" not in done.stderr
