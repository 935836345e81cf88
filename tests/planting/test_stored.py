"""A seed keeps its planted stream and its truth, and what was stored still opens. Never regenerate the samples."""

import hashlib
import shutil
from pathlib import Path

import pytest

import streamgen
from streamgen.cli.main import run
from tests.planting.support import BANK, SHAPES, read_truth
from tests.support import START, columns

SAMPLES = Path(__file__).parent.parent / "samples" / "planted"
EVERY_SHAPE = [f"{shape}:size=5-7,every=3s,over=1-4s,carry=amount" for shape in SHAPES]
GOLDEN = {
    "bbe9690936152d84": (
        streamgen.TPA(),
        EVERY_SHAPE,
        {"edges": 70_000, "properties": "amount=lognormal:3,1,2"},
    ),
    "ac982cb5543fedee": (BANK, "cycle:type=PAYS,every=200ms,over=150ms,carry=amount", {"edges": 10_000}),
    "261ac7cd62f857c5": (
        streamgen.Replay(input="finished.csv", keep="amount"),
        "stack:every=500ms,over=1s,carry=amount",
        {},
    ),
}


@pytest.fixture(autouse=True)
def copied(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(SAMPLES, tmp_path / "planted"))


@pytest.mark.parametrize("expected", GOLDEN)
def test_the_stream_and_its_truth_are_unchanged(expected):
    model, plant, options = GOLDEN[expected]
    files = {"to": Path("new.jsonl"), "truth": Path("new.truth")}
    streamgen.publish(model, plant=plant, decoys=0.3, seed=1, start=START, speed="max", **files, **options)
    assert len(read_truth(files["truth"])) > 3
    assert hashlib.sha256(b"".join(map(Path.read_bytes, files.values()))).hexdigest()[:16] == expected


def test_the_stored_truth_is_scored():
    result = streamgen.score("finished.jsonl", "truth.jsonl")
    assert (result.planted, result.decoys, result.found, result.precision) == (12, 2, 6, 1)


def test_the_checkpoint_resumes_its_file_and_its_truth():
    assert run(["run", "scenario.toml", "--checkpoint", "checkpoint.json"]) == 0
    assert Path("edges.csv").read_bytes() == Path("finished.csv").read_bytes()
    assert Path("truth.jsonl").read_bytes() == Path("finished.jsonl").read_bytes()


def test_a_stream_carries_on_after_the_stored_backfill():
    planted = sum(len(record["edges"]) for record in read_truth("history/truth.jsonl"))
    later, model = (
        columns(streamgen.TPA(), after="history", edges=50),
        columns(streamgen.TPA(), seed=1, edges=350),
    )
    assert planted and later["id"][0] == 300
    assert (later["dst"] == model["dst"][300 - planted :][:50]).all()
