"""A typed graph goes to a topic for each type."""

import json
import random
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor

import pytest

import streamgen
from streamgen.core.errors import UsageError
from tests.kafka_broker import consume
from tests.sinks.kafka.support import (
    CLIENTS,
    by_partition,
    create_topic,
    delete_topic,
    publish,
    url,
    wait_for_more,
)
from tests.support import START

GRAPH = """
[node.User]
initial = 10
adds = 2
updates = 2
deletes = 0.5
properties = { tier = "choice:free,pro", score = "normal:0,1" }

[node.Item]
initial = 5

[edge.LIKES]
from = "User"
to = "Item"
adds = 10
updates = 1
deletes = 2
properties = { stars = "choice:one,two" }
"""
TYPES = ("User", "Item", "LIKES")
STREAM = {"rate": "1k", "format": "jsonl", "late": "0.1,100ms"}


@pytest.fixture
def graph(tmp_path):
    (tmp_path / "graph.toml").write_text(GRAPH)
    return streamgen.Graph.from_file(tmp_path / "graph.toml")


def lines_by_type(graph, folder, **options):
    """The stream as it is written to a file for each type."""
    publish("", "", model=graph, to=f"{folder}/whole/", speed="max", **options)
    return {path.name.split(".")[0]: path.read_bytes().splitlines() for path in (folder / "whole").iterdir()}


def by_key(pairs):
    found = defaultdict(list)
    for key, value in pairs:
        found[key].append(value)
    return found


def assert_exact(kafka, topic, lines):
    """Each topic has its type's records, under their keys, and in order for each key."""
    for type in TYPES:
        field = "src" if type == "LIKES" else "id"
        wanted = by_key((b"%d" % json.loads(line)[field], line) for line in lines[type])
        assert (
            by_key((each.key(), each.value()) for each in consume(kafka, f"{topic}.{type}")) == wanted != {}
        )


def test_each_type_has_a_topic(kafka, topic, graph, tmp_path, client):
    summary = publish(kafka, topic, model=graph, partitions=3, speed="max", kafka_client=client, **STREAM)
    lines = lines_by_type(graph, tmp_path, **STREAM)
    assert_exact(kafka, topic, lines)
    counts = {name: sum(each["partition_counts"]) for name, each in summary.sink["topics"].items()}
    assert counts == {f"{topic}.{type}": len(lines[type]) for type in TYPES}
    assert summary.sink["delivered"] == summary.events


def test_debezium_values_and_tombstones_suit_compacted_topics(kafka, topic, graph, tmp_path, caplog):
    for type in TYPES:
        create_topic(kafka, f"{topic}.{type}", 1, {"cleanup.policy": "compact"})
    publish(kafka, topic, model=graph, format="debezium-json", key="id", tombstones=True)
    assert "compacted" not in caplog.text
    lines = lines_by_type(graph, tmp_path, format="debezium-json")
    for type in ("User", "LIKES"):
        changes = [json.loads(line) for line in lines[type]]
        assert {change["op"] for change in changes} == {"c", "u", "d"}
        wanted = [((each["after"] or each["before"])["id"], each["after"] and each) for each in changes]
        messages = consume(kafka, f"{topic}.{type}")
        assert [(int(each.key()), json.loads(each.value() or "null")) for each in messages] == wanted


def test_shards_fill_each_topic_as_one_process_would(kafka, topic, graph):
    options = STREAM | {"model": graph, "speed": "max", "partitions": 3, "key": "dst", "exactly_once": True}
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda number: publish(kafka, topic, shard=f"{number}/3", **options), range(3)))
    publish(kafka, f"{topic}-whole", **options)
    for type in TYPES:
        assert by_partition(kafka, f"{topic}.{type}") == by_partition(kafka, f"{topic}-whole.{type}")


def test_a_stream_starts_afresh_only_when_all_its_topics_are_gone(kafka, topic, graph):
    events = publish(kafka, topic, model=graph, exactly_once=True).events
    delete_topic(kafka, f"{topic}.User")
    with pytest.raises(UsageError, match=rf"{topic}\.User was deleted since the last run, but"):
        publish(kafka, topic, model=graph, exactly_once=True)
    for type in TYPES[1:]:
        delete_topic(kafka, f"{topic}.{type}")
    assert publish(kafka, topic, model=graph, exactly_once=True).events == events


def test_a_prefix_that_leaves_no_room_for_the_type_is_refused(graph):
    with pytest.raises(UsageError, match=r"a\.LIKES' cannot be a topic"):
        publish("127.0.0.1:1", "a" * 244, model=graph)


def test_ten_kills_leave_every_topic_exact(kafka, topic, graph, tmp_path, background):
    options = STREAM | {"edges": "60k"}
    words = ["stream", "graph", tmp_path / "graph.toml", "--seed", 1, "--start", START, "--partitions", 2]
    words += ["--exactly-once", "--to", url(kafka, topic), *(f"--{k}={v}" for k, v in options.items())]
    moments = random.Random(1)
    for kill in range(10):
        producer = background(*words, "--kafka-client", CLIENTS[kill % 2])
        wait_for_more(kafka, f"{topic}.LIKES", producer, 5)
        time.sleep(moments.uniform(0, 0.9))
        producer.kill()
        producer.wait()
    assert publish(kafka, topic, model=graph, exactly_once=True, speed="max", **options).resumed_at > 0
    assert_exact(kafka, topic, lines := lines_by_type(graph, tmp_path, **options))
    uncommitted = consume(kafka, f"{topic}.LIKES", {"isolation.level": "read_uncommitted"})
    assert len(uncommitted) > len(lines["LIKES"]), "no kill fell inside a transaction"
