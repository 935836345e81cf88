"""Half-written files of each format, with their checkpoints. Never regenerate them; add new ones beside them."""

import shutil
from pathlib import Path

import fastavro
import pyarrow as pa
import pytest

import streamgen
from streamgen import TPA, Graph
from tests.support import START

SAMPLES = Path(__file__).parents[1] / "samples" / "formats"
STREAM = {"edges": 60, "seed": 1, "start": START, "rate": 100, "speed": "max"}
OUTPUTS = {
    "edges.csv.gz": {},
    "edges.jsonl.zst": {},
    "edge-changes.jsonl": {"format": "debezium-json", "ttl": "100ms"},
    "typed.jsonl": {},
    "typed-changes.jsonl": {"format": "debezium-json"},
    "typed-avro/": {"format": "avro"},
    "typed-csv/": {"format": "csv"},
}


def write(name, **options):
    model = Graph.from_file("graph.toml") if name.startswith("typed") else TPA()
    return streamgen.publish(model, **{"to": name} | STREAM | OUTPUTS[name] | options)


def contents(path):
    """What other libraries read there."""
    if path.is_dir():
        return {each.name: contents(each) for each in path.iterdir()}
    if path.suffix == ".avro":
        with path.open("rb") as file:
            return list(fastavro.reader(file))
    with pa.input_stream(path) as file:
        return file.read()


@pytest.mark.parametrize("name", OUTPUTS)
def test_a_stored_beginning_is_finished_as_if_it_were_written_today(name, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(SAMPLES, tmp_path / "formats"))
    summary = write(name, checkpoint=f"{Path(name)}.checkpoint")
    assert summary.resumed_at > 20 and summary.events > 20
    write(name, to=f"calm-{name}")
    assert contents(Path(name)) == contents(Path(f"calm-{name}"))


@pytest.mark.parametrize("name", ["edges.csv.gz", "edges.jsonl.zst"])
def test_a_stored_compressed_file_is_replayed(name):
    replayed = streamgen.edges(streamgen.Replay(input=SAMPLES / name), speed="max")
    made = streamgen.edges(TPA(), **STREAM | {"edges": 31})
    assert [(edge.src, edge.dst) for edge in replayed] == [(edge.src, edge.dst) for edge in made]
