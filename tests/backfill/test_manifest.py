import json
import shutil
from pathlib import Path

import fastavro
import pytest

from streamgen import Copy, UsageError
from streamgen.backfill import load_manifest
from tests.backfill.launching import digests, write
from tests.support import cli

# Written by the first release. Every later one must read it, and carry on with the same edges.
SAMPLE = Path(__file__).parent.parent / "samples" / "backfill"
NEXT_EDGES = [(12, 4, 20), (12, 2, 21), (13, 1, 22), (13, 10, 23)]


def test_the_stored_sample_is_read_and_made_again():
    manifest = load_manifest(SAMPLE)
    (shard,), (batch,) = manifest.shards, manifest.history.batches()
    assert (manifest.history.model, manifest.nodes, shard.edges) == (Copy(x=2), 12, 20)
    assert digests(SAMPLE)[shard.path] == shard.sha256
    with open(SAMPLE / shard.path, "rb") as file:
        records = list(fastavro.reader(file))
    for name in ("src", "dst", "id"):
        assert [record[name] for record in records] == batch[name].tolist()
    assert [round(record["ts"].timestamp() * 1000) for record in records] == batch.ts.tolist()


def test_a_stream_carries_on_from_the_stored_sample():
    lines = cli("stream", "copy", "--after", SAMPLE, "--edges", 4).stdout.splitlines()
    assert [(edge["src"], edge["dst"], edge["id"]) for edge in map(json.loads, lines)] == NEXT_EDGES


def test_its_own_command_still_knows_the_stored_sample(tmp_path):
    shutil.copytree(SAMPLE, tmp_path / "copy")
    assert write(Copy(x=2), tmp_path / "copy", nodes=12, start="2024-01-01").edges == 0


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_reads_a_manifest_that_an_editor_saved(encoding, tmp_path):
    text = (SAMPLE / "manifest.json").read_text()
    (tmp_path / "manifest.json").write_text(text, encoding=encoding, newline="\r\n")
    assert load_manifest(tmp_path / "manifest.json") == load_manifest(SAMPLE)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"format_version": 1', '"format_version": 2', "version is 2"),
        ('"seed"', '"sown"', "it has no 'seed'"),
        ('"x": 2', '"x": 0', "--x 0"),
        ('"edges/', '"../', "outside the directory"),
        ('"edges/', '"/', "outside the directory"),
        ('"first_id": 0', '"first_id": 3', "starts at edge 3"),
        ('"edges": 20', '"edges": 21', "hold 20 of 21"),
        ('"start": "2024', '"start": "2025', "ends before it starts"),
        ('"shards": [', '"shards": [7, ', "not a valid manifest"),
        ("{", "", "not a valid manifest"),
    ],
)
def test_a_damaged_manifest_is_refused(old, new, words, tmp_path):
    (tmp_path / "manifest.json").write_text((SAMPLE / "manifest.json").read_text().replace(old, new, 1))
    with pytest.raises(UsageError, match=words):
        load_manifest(tmp_path)


def test_a_directory_without_one_is_refused(tmp_path):
    with pytest.raises(UsageError, match=r"--after .*: there is no manifest\.json"):
        load_manifest(tmp_path, "--after")
