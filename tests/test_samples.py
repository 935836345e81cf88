"""Files that release 0.1 stored still open. Never regenerate them; add new ones beside them."""

import shutil
from pathlib import Path

import fastavro
import pytest

import streamgen
from streamgen.cli.main import run

SAMPLES = Path(__file__).parent / "samples" / "stream"


@pytest.fixture(autouse=True)
def copied(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(SAMPLES, tmp_path / "stream"))


def events(path):
    with open(path, "rb") as file:
        return list(fastavro.reader(file))


def test_the_scenario_gives_the_stored_events():
    assert run(["run", "scenario.toml", "--overwrite"]) == 0
    assert events("edges.avro") == events(SAMPLES / "finished.avro")


def test_the_checkpoint_resumes_its_interrupted_file(capfd):
    assert 0 < len(events("edges.avro")) < len(events("finished.avro"))
    assert run(["run", "scenario.toml", "--checkpoint", "checkpoint.json"]) == 0
    assert "resuming after" in capfd.readouterr().err
    assert events("edges.avro") == events("finished.avro")


def test_the_avro_file_is_read_whole():
    adds = {event["id"]: (event["src"], event["dst"]) for event in events("finished.avro")}
    replayed = streamgen.edges(streamgen.Replay(input="finished.avro"), speed="max")
    assert [(edge.src, edge.dst) for edge in replayed] == [adds[index] for index in range(600)]
