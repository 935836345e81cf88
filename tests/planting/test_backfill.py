import json
from pathlib import Path

import numpy as np
import pytest

import streamgen
from streamgen import BA, RMAT, TPA, UsageError
from streamgen.backfill import write
from tests.planting.support import BANK, assert_true, joined, read_truth, rows
from tests.support import columns

DAY = {"start": "2029-01-01", "end": "2029-01-02", "seed": 1, "format": "jsonl", "out": "history"}
OPTIONS = DAY | {"shard_edges": 2500, "decoys": 0.3, "truth": "history/truth.jsonl"}
PLANT, HOUR_MS = "cycle:every=20m,over=1h,carry=amount", 3_600_000
AMOUNT = "amount=lognormal:4,1,2"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(folder="edges"):
    records = [
        record for path in sorted(Path("history", folder).glob("part-*")) for record in read_truth(path)
    ]
    return {name: np.array([record[name] for record in records]) for name in records[0]}


def files():
    return {path: path.read_bytes() for path in Path("history").rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("model", "stop"), [(TPA(), {"edges": 8000}), (RMAT(scale=12), {"edges": 8000}), (BA(), {"nodes": 2000})]
)
def test_a_backfill_has_its_patterns_and_a_stream_carries_on_after_it(model, stop):
    manifest = write(model, plant=PLANT, properties=AMOUNT, **OPTIONS | stop).manifest
    found, truth = written(), read_truth("history/truth.jsonl")
    assert_true(truth, found, HOUR_MS)
    assert len(truth) > 55 and len(found["id"]) == manifest.history.edges == stop.get(
        "edges", len(found["id"])
    )
    assert manifest.history.end - HOUR_MS < found["ts"][-1] <= manifest.history.end
    assert manifest.nodes == (max(found["src"].max(), found["dst"].max()) + 1 if model.grows else 4096)
    assert all((np.diff(found["amount"][each["edges"]]) < 0).all() for each in truth if not each["decoy"])

    later = columns(model, after="history", edges=500, properties=AMOUNT)
    assert (later["id"] == len(found["id"]) + np.arange(500)).all()
    ids = {id for record in truth for id in record["edges"]}
    ordinary = [row for id, row in enumerate(rows(found, "src", "dst")) if id not in ids] + rows(
        later, "src", "dst"
    )
    assert ordinary == rows(columns(model, seed=1, edges=len(ordinary)), "src", "dst")


def test_a_typed_backfill_has_its_patterns_and_a_stream_plants_on_after_it():
    manifest = write(
        BANK, plant="cycle:type=PAYS,every=20m,over=20m,carry=amount", edges=8000, **OPTIONS
    ).manifest
    found = written("edges/PAYS")
    assert_true(read_truth("history/truth.jsonl"), found, HOUR_MS // 3)
    assert manifest.history.edges == 8000
    assert manifest.nodes == 20 + (written("nodes/Account")["op"] == "add").sum()

    options = {"after": "history", "edges": 4000, "start": "2029-01-02", "truth": "later.jsonl"}
    batches = streamgen.stream(BANK, plant="chain:type=PAYS,every=200ms,over=150ms", **options)
    later = joined([batch.by_type()["PAYS"] for batch in batches])
    assert (np.r_[found["id"], later["id"]] == np.arange(len(found["id"]) + len(later["id"]))).all()
    assert_true(truth := read_truth("later.jsonl"), later, 150)
    assert len(truth) > 15


def test_a_backfill_that_died_is_completed_with_the_same_truth():
    options = OPTIONS | {"plant": PLANT, "properties": AMOUNT, "edges": 8000}
    write(TPA(), **options)
    whole = files()
    for lost in ("part-00001.jsonl", "part-00003.jsonl"):
        stored = json.loads(Path("history/manifest.json").read_text())
        stored |= {"shards": [], "nodes": 0, "planted": stored["planted"] | {"edges": {}}}
        Path("history/unfinished.json").write_text(json.dumps(stored))
        Path("history/manifest.json").unlink()
        Path("history/edges", lost).unlink()
        Path("history/truth.jsonl").write_bytes(whole[Path("history/truth.jsonl")][:1234])
        write(TPA(), **options)
        assert files() == whole
    write(TPA(), **options | {"truth": None})
    assert files() == whole
    Path("other.jsonl").write_text("precious")
    with pytest.raises(UsageError, match="something other than this stream's truth"):
        write(TPA(), **options | {"truth": "other.jsonl"})
    assert Path("other.jsonl").read_text() == "precious"
    with pytest.raises(UsageError, match="whose --decoys is"):
        write(TPA(), **options | {"decoys": 0.1})


def test_too_many_patterns_are_refused_before_anything_is_written():
    with pytest.raises(UsageError, match="over half"):
        write(TPA(), plant="cycle", edges=1000, **OPTIONS)
    assert not Path("history").exists()
