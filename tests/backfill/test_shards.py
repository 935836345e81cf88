import json
import time

import duckdb
import fastavro
import numpy as np
import pytest

import streamgen
from streamgen import GNM, GNP, RMAT, TPA, Copy, Kronecker, UsageError, WattsStrogatz
from streamgen.backfill import load_manifest
from streamgen.backfill.directory import part_name
from streamgen.backfill.history import History
from tests.backfill.launching import FIXED, csv_columns, digests, write
from tests.support import START, START_MS, cli, columns

DAY = 86_400_000


@pytest.mark.parametrize(
    ("model", "stop"),
    [
        (Copy(), {"nodes": 600}),
        (Copy(simple=True), {"edges": 2001}),
        (Copy(), {"nodes": 100, "edges": 10**6}),
        (GNP(nodes=200, p=0.1), {}),
        (GNM(nodes=200, edges=2100), {}),
        (WattsStrogatz(nodes=1000), {}),
        (Kronecker(scale=11), {"edges": 1500}),
        (RMAT(scale=10), {"edges": 2000}),
        (TPA(), {"nodes": 300}),
        (TPA(), {"edges": 2000}),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_shards_hold_the_stream_whatever_the_threads(model, stop, tmp_path):
    for workers in (1, 3):
        write(model, tmp_path / str(workers), format="csv", shard_edges=700, workers=workers, **stop)
    assert digests(tmp_path / "1") == digests(tmp_path / "3")
    written, streamed = csv_columns(tmp_path / "1"), columns(model, seed=1, **stop)
    for name in ("src", "dst", "id"):
        assert np.array_equal(written[name], streamed[name])
    manifest = load_manifest(tmp_path / "1")
    assert manifest.history.edges == len(written["id"])
    assert all(shard.edges == 700 for shard in manifest.shards[:-1])
    assert manifest.nodes == streamgen.publish(model, seed=1, to="/dev/null", **stop).nodes
    assert np.array_equal(np.concatenate([batch.ts for batch in manifest.history.batches()]), written["ts"])


def test_the_command_writes_avro_and_a_manifest_that_describes_it(tmp_path):
    before = time.time()
    options = ["--shard-edges", "1.5k", "--codec", "deflate", "--property", "kind=choice:a,b"]
    done = cli("backfill", "copy", "--nodes", "1k", "--out", tmp_path / "new" / "history", *options)
    out = tmp_path / "new" / "history"
    manifest, files = json.loads((out / "manifest.json").read_text()), digests(out)
    assert done.stdout == b"" and f"seed {manifest['seed']}" in done.stderr
    assert (manifest["format_version"], manifest["nodes"], manifest["edges"]) == (1, 1000, 3984)
    assert sorted(files) == [*(f"edges/part-0000{index}.avro" for index in range(3)), "manifest.json"]
    records = []
    for shard in manifest["shards"]:
        path = out / shard["path"]
        assert (shard["sha256"], shard["bytes"]) == (files[shard["path"]], path.stat().st_size)
        assert shard["first_id"] == len(records)
        with open(path, "rb") as file:
            records += fastavro.reader(file)
    streamed = columns(Copy(), nodes=1000, seed=manifest["seed"], properties="kind=choice:a,b")
    for name in ("src", "dst", "id", "kind"):
        assert [record[name] for record in records] == streamed[name].tolist()
    assert before - 1 < records[-1]["ts"].timestamp() < time.time()
    assert (records[-1]["ts"] - records[0]["ts"]).total_seconds() == 30 * 86_400


@pytest.mark.parametrize(
    ("format", "reader"),
    [
        ("parquet", "read_parquet('{}')"),
        ("jsonl", "read_json('{}')"),
        ("edgelist", "read_csv('{}', delim=' ', names=['src', 'dst', 'ts', 'id'])"),
    ],
)
def test_duckdb_counts_the_same(format, reader, tmp_path):
    manifest = write(Copy(), tmp_path, nodes=30_000, format=format, shard_edges=50_000).manifest
    shards = reader.format(tmp_path / "edges" / "*")
    (found,) = duckdb.sql(
        f"select count(*), count(distinct id), max(src) + 1, sum(dst) from {shards}"
    ).fetchall()
    edges = manifest.history.edges
    assert found == (edges, edges, manifest.nodes, columns(Copy(), nodes=30_000, seed=1)["dst"].sum())


@pytest.mark.parametrize(
    ("edges", "span"), [(1, DAY), (1000, 0), (1000, 7), (70_000, DAY), (2**50, 3000 * DAY)]
)
def test_times_are_spread_exactly(edges, span):
    history = History(Copy(), 1, edges, START_MS, START_MS + span)
    first = max(edges - 40_000, 0)
    times = np.concatenate([batch.ts for batch in history.between(history.source(), first, edges)])
    assert times.tolist() == [START_MS + edge * span // max(edges - 1, 1) for edge in range(first, edges)]


@pytest.mark.parametrize(
    ("times", "days"),
    [({}, (0, 30)), ({"end": "2030-01-03"}, (0, 2)), ({"start": None, "end": START}, (-30, 0))],
)
def test_the_time_range(times, days, tmp_path):
    write(Copy(), tmp_path, edges=10, format="csv", **times)
    assert csv_columns(tmp_path)["ts"][[0, -1]].tolist() == [START_MS + day * DAY for day in days]


def test_a_graph_with_no_edges_still_has_a_shard(tmp_path):
    manifest = write(GNP(nodes=5, p=0), tmp_path, format="csv").manifest
    assert (manifest.nodes, manifest.history.edges) == (5, 0)
    assert (tmp_path / "edges/part-00000.csv").read_text() == "src,dst,ts,id\n"


def test_names_sort_in_order_past_five_digits():
    assert [part_name(99_999, 100_000), part_name(7, 100_001)] == ["part-99999", "part-000007"]


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        (Copy(), {}, "give --nodes or --edges"),
        (RMAT(scale=3), {}, "give --edges"),
        (Copy(), {"nodes": 9, "end": "2029-01-01"}, "before --start"),
        (Copy(), {"nodes": 9, "partition": "lcp"}, "--partition is only for copy --simple"),
        (Copy(), {"nodes": 9, "to": "edges.csv"}, "for files, give --out"),
        (Copy(), {"nodes": 9, "partitions": 3}, "--partitions is only for --to kafka"),
        (Copy(), {"nodes": 9, "format": "csv", "codec": "zstd"}, "--codec zstd"),
        (Copy(), {"nodes": "1G", "shard_edges": 10}, "--shard-edges 10"),
        (Copy(simple=True), {"edges": "1G", "max_memory": "2GB"}, "would hold 8,000 MB"),
        (Copy(), {"node": 9}, "did you mean nodes"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(model, options, words, tmp_path):
    with pytest.raises(UsageError, match=words):
        write(model, tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_the_command_needs_a_destination():
    assert "give --out DIR" in cli("backfill", "copy", "--nodes", 9, *FIXED, status=2).stderr
