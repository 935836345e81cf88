import itertools
import json
import threading

import numpy as np
import pytest

import streamgen
from streamgen import TPA, UsageError
from streamgen.core.memory import MemoryLimitReached, resident_memory
from tests.support import START, START_MS, cli, columns, wait_for


def test_the_cli_equals_the_library():
    printed = cli("stream", "tpa", "--alpha", 9, "--edges", "5k", "--seed", 4, "--start", START).stdout
    edges = streamgen.edges(TPA(alpha=9), edges=5000, seed=4, start=START)
    assert [json.loads(line) for line in printed.splitlines()] == [edge._asdict() for edge in edges]


def test_batches_may_be_kept():
    kept = list(streamgen.stream(TPA(), edges=5000, seed=1, batch_size=100, start=START))
    whole = columns(TPA(), edges=5000, seed=1)
    for name in ("src", "dst", "ts", "id"):
        assert np.array_equal(np.concatenate([getattr(batch, name) for batch in kept]), whole[name])
    assert (whole["ts"] == START_MS + whole["id"]).all()


def test_an_endless_stream_lets_go_of_its_thread():
    before = set(threading.enumerate())
    edges = streamgen.edges(TPA(), seed=1)
    assert [edge.id for edge in itertools.islice(edges, 3)] == [0, 1, 2]
    edges.close()
    wait_for(lambda: set(threading.enumerate()) <= before, "the model's thread to end")


def test_bad_options_are_refused_before_iteration():
    with pytest.raises(UsageError, match="did you mean edges"):
        streamgen.stream(TPA(), edgse=5)
    with pytest.raises(UsageError, match="expected a model"):
        streamgen.stream("tpa")
    with pytest.raises(UsageError, match="add --rate"):
        streamgen.stream(TPA(), speed=2)


def test_the_memory_limit_ends_a_stream_after_whole_edges():
    count = 0
    columns(TPA(), edges=10, seed=1)
    with pytest.raises(MemoryLimitReached, match="--max-memory"):
        for batch in streamgen.stream(TPA(alpha=1e4), seed=1, max_memory=resident_memory() + (45 << 20)):
            assert batch.id[0] == count
            count += len(batch)
    assert count > 100_000


def test_conversions_hold_the_same_events():
    options = {"edges": 300, "seed": 1, "start": START, "ttl": "100ms", "properties": {"kind": "choice:a,b"}}
    expected = columns(TPA(), **options)
    table = streamgen.to_arrow(streamgen.stream(TPA(), batch_size=64, **options))
    frame = streamgen.to_pandas(streamgen.stream(TPA(), **options))
    for name in ("src", "dst", "id", "op", "kind"):
        assert table[name].to_pylist() == frame[name].tolist() == expected[name].tolist()
    assert table["ts"][0].as_py() == frame["ts"][0]
    assert frame["ts"][0].isoformat() == "2030-01-01T00:00:00+00:00"
    graph = streamgen.to_networkx(streamgen.stream(TPA(), duplicates=0.3, **options))
    assert sorted(key for _, _, key in graph.edges) == list(range(200, 300))


def test_publish_returns_the_summary(tmp_path):
    summary = streamgen.publish(TPA(), nodes=500, seed=1, to=tmp_path / "edges.csv")
    assert (summary.outcome, summary.nodes, summary.seed) == ("finished", 500, 1)
    assert summary.edges + 1 == len((tmp_path / "edges.csv").read_text().splitlines())
