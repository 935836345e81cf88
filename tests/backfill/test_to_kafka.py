import json

import pytest

import streamgen
from streamgen import Copy
from streamgen.backfill.directory import Directory
from tests.backfill.launching import FIXED, digests, on_ranks, run, write
from tests.kafka_broker import consume
from tests.support import columns


def received(kafka, topic):
    edges = (json.loads(message.value()) for message in consume(kafka, topic))
    return sorted((edge["id"], edge["src"], edge["dst"]) for edge in edges)


def streamed(edges):
    whole = columns(Copy(), edges=edges, seed=1)
    return list(zip(*(whole[name].tolist() for name in ("id", "src", "dst")), strict=True))


@pytest.mark.slow
def test_ranks_fill_a_topic_and_a_stream_carries_on_in_it(kafka, topic, tmp_path):
    to = f"kafka://{kafka}/{topic}"
    words = ["copy", "--edges", "20k", "--shard-edges", "3k", "--workers", 2, "--format", "jsonl", *FIXED]
    run(on_ranks(2, *words, "--to", to, "--partitions", 3, "--out", tmp_path, "-X", "client.id=hunter2"))
    assert list(digests(tmp_path)) == ["manifest.json"]
    assert "hunter2" not in (tmp_path / "manifest.json").read_text()
    streamgen.publish(Copy(), after=tmp_path, edges=500, to=to, format="jsonl")
    assert received(kafka, topic) == streamed(20_500)


def test_a_rerun_sends_only_the_ranges_that_were_not_acknowledged(kafka, topic, tmp_path, monkeypatch):
    options = {"edges": 900, "shard_edges": 300, "to": f"kafka://{kafka}/{topic}", "format": "jsonl"}
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(Directory, "finish", lambda *_: 1 / 0)
        write(Copy(), tmp_path, **options)
    (tmp_path / "sent/part-00001").unlink()
    assert [write(Copy(), tmp_path, **options).edges for _ in range(2)] == [300, 0]
    assert received(kafka, topic) == sorted(streamed(900) + streamed(900)[300:600])


def test_needs_no_directory(kafka, topic):
    write(Copy(), None, edges=100, to=f"kafka://{kafka}/{topic}", format="jsonl")
    assert received(kafka, topic) == streamed(100)
