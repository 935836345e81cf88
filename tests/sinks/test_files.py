"""Compressed text, the size of Avro's blocks, and files that an earlier release left half written."""

import gzip
import io
import json
import shutil
import signal
import zlib
from pathlib import Path

import duckdb
import fastavro
import pyarrow as pa
import pytest

import streamgen
from streamgen import TPA, UsageError
from streamgen.sinks import output_file
from streamgen.sinks.file import FileSink
from tests.support import START, launch, wait_for

SAMPLES = Path(__file__).parents[1] / "samples" / "files"
STREAM = {"edges": 3000, "seed": 1, "start": START, "batch_size": 100}


def unpacked(path):
    """By other implementations than those that wrote it."""
    with pa.input_stream(path) as file:
        return file.read()


def written(path, **options):
    streamgen.publish(TPA(), to=path, **STREAM | options)
    return Path(path).read_bytes()


def blocks(data):
    return [list(block) for block in fastavro.block_reader(io.BytesIO(data))]


@pytest.mark.parametrize("ending", [".gz", ".zst"])
@pytest.mark.parametrize("name", ["a.csv", "a.jsonl", "a.txt"])
def test_text_is_compressed_by_its_name(name, ending, tmp_path, monkeypatch):
    monkeypatch.setattr(output_file, "_FRAME_BYTES", 20_000)
    plain, path = written(tmp_path / name), tmp_path / (name + ending)
    assert len(written(path)) < len(plain) / 2
    assert unpacked(path) == plain
    if name != "a.txt":
        assert duckdb.sql(f"SELECT count(DISTINCT id) FROM '{path}'").fetchall() == [(3000,)]


def test_the_format_may_be_given_or_left_out(tmp_path):
    assert gzip.decompress(written(tmp_path / "a.GZ", format="csv")) == written(tmp_path / "a.csv")
    assert gzip.decompress(written(tmp_path / "b.gz")) == written(tmp_path / "b.jsonl")


def test_a_stream_with_no_event_is_still_gzip(tmp_path):
    streamgen.publish(streamgen.GNP(nodes=5, p=0), seed=1, to=tmp_path / "a.jsonl.gz")
    assert zlib.decompress((tmp_path / "a.jsonl.gz").read_bytes(), wbits=31) == b""


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        *(
            (f"a.csv.{ending}", {"format": "csv"}, "use .gz or .zst")
            for ending in ("xz", "bz2", "zip", "zstd")
        ),
        ("a.avro.gz", {}, "add --codec"),
        ("a.zst", {"format": "parquet"}, "add --codec"),
        ("a.xml.gz", {}, "no format goes with .xml"),
    ],
)
def test_a_name_that_would_mislead_is_refused(name, options, message, tmp_path):
    with pytest.raises(UsageError, match=message):
        written(tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_slow_compressed_stream_is_readable_as_it_runs_and_after_a_signal(tmp_path):
    path, summary = tmp_path / "a.jsonl.gz", tmp_path / "summary"
    with launch("stream", "tpa", "--rate", 200, "--to", path, "--summary", summary) as process:
        try:
            wait_for(lambda: path.exists() and path.stat().st_size, "a frame")
        finally:
            process.send_signal(signal.SIGTERM)
    ids = [json.loads(line)["id"] for line in gzip.decompress(path.read_bytes()).splitlines()]
    assert ids == list(range(json.loads(summary.read_text())["events"]))


def crash(monkeypatch, run, writes):
    """Run with a commit after every write, and fail in this one."""
    write, seen = FileSink.write, []

    def failing(sink, batch):
        write(sink, batch)
        seen.append(batch)
        if len(seen) == writes:
            for file in sink._files.values():
                file.flush()  # so that the file is longer than its checkpoint says
            raise ZeroDivisionError

    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(FileSink, "write", failing)
        patch.setattr(FileSink, "commit_interval", 0)
        run()


@pytest.mark.parametrize("ending", [".gz", ".zst"])
def test_a_compressed_file_is_resumed(ending, tmp_path, monkeypatch):
    path, options = tmp_path / f"a.csv{ending}", {"checkpoint": tmp_path / "progress"}
    crash(monkeypatch, lambda: written(path, **options), 7)
    path.write_bytes(path.read_bytes()[:-5])
    assert 0 < streamgen.publish(TPA(), to=path, **STREAM | options).resumed_at < 3000
    assert unpacked(path) == written(tmp_path / "calm.csv")


SHAPES = ["ramp:0,100k,100ms", "sine:50k,50k,100ms", "burst:0,100k,100ms,1s", "steps:1@1s,100k@1s"]


@pytest.mark.parametrize("rate", SHAPES)
def test_avro_blocks_follow_the_rate_of_the_moment(rate, tmp_path):
    options = {"edges": 20_000, "speed": "max", "batch_size": 777}
    data = written(tmp_path / "a.avro", rate=rate, **options)
    assert len(data) < 1.02 * len(written(tmp_path / "b.avro", **options))
    assert all((block[-1]["ts"] - block[0]["ts"]).total_seconds() < 0.01 for block in blocks(data))
    assert data == written(tmp_path / "c.avro", rate=rate, **options | {"batch_size": 65536})


@pytest.mark.parametrize("codec", ["none", "deflate"])
def test_waiting_and_resuming_change_no_byte_of_an_avro_file(codec, tmp_path, monkeypatch):
    options = {"edges": 12_000, "rate": "burst:0,500k,12ms,50ms", "codec": codec, "batch_size": 1000}
    calm = written(tmp_path / "calm.avro", **options, speed="max")
    assert max(map(len, blocks(calm))) == 4096
    assert written(tmp_path / "paced.avro", **options) == calm
    options |= {"speed": "max", "checkpoint": tmp_path / "progress"}
    crash(monkeypatch, lambda: written(tmp_path / "a.avro", **options), 9)
    assert written(tmp_path / "a.avro", **options) == calm


def test_the_last_events_before_a_pause_are_not_held_back(tmp_path, monkeypatch):
    path, idle = tmp_path / "a.avro", FileSink.idle

    def stop_once_written(sink):
        idle(sink)
        if sum(map(len, blocks(path.read_bytes()))) == 500:
            raise ZeroDivisionError

    monkeypatch.setattr(FileSink, "idle", stop_once_written)
    with pytest.raises(ZeroDivisionError):
        written(path, rate="burst:0,100k,5ms,20s", edges=501, batch_size=1000)


@pytest.mark.parametrize(
    ("name", "options"),
    [("ramp.avro", {}), ("plain.csv.gz", {"format": "csv"}), ("plain.csv.xz", {"format": "csv"})],
)
def test_a_file_that_the_first_release_began_is_finished(name, options, tmp_path, monkeypatch):
    """That release wrote an Avro block an event under this rate, and plain text under any name."""
    monkeypatch.chdir(shutil.copytree(SAMPLES, tmp_path / "files"))
    options = options | {"edges": 400, "rate": "ramp:0,200,2s", "speed": "max"}
    summary = streamgen.publish(TPA(), to=name, checkpoint=f"{name}.checkpoint", **STREAM | options)
    assert 0 < summary.resumed_at < 400
    found, calm = Path(name).read_bytes(), written("calm", **{"format": "avro"} | options)
    if name.endswith(".avro"):
        found, calm = (list(fastavro.reader(io.BytesIO(data))) for data in (found, calm))
    assert found == calm
