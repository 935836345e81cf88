"""Our own output, other programs' binary files, and what they come wrapped in."""

import bz2
import datetime
import gzip
import io
import lzma
import os
import tarfile
import zipfile
from pathlib import Path

import fastavro
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import streamgen
from streamgen import TPA, UsageError, backfill
from streamgen.formats.options import CODECS, EXTENSIONS
from streamgen.inputs.options import ReadOptions
from streamgen.inputs.reader import read_edges
from streamgen.inputs.replay.model import Replay
from tests.support import START, columns

STREAM = {"edges": 6000, "seed": 1, "rate": 1000, "start": START, "speed": "max"}
DISORDER = {"late": "0.5,3s", "duplicates": 0.2}
EFFECTS = DISORDER | {"ttl": "1s", "properties": ['kind=choice:"a b","c,d","#e",f', "x=normal:0,1"]}
TEXT = b"1 2\n2 3\n"


def assert_holds(table, expected):
    for name in ("src", "dst", "ts", "id"):
        assert np.array_equal(getattr(table, name), expected[name]), name
    assert (
        table.deleted is None
        if "op" not in expected
        else np.array_equal(table.deleted, expected["op"] == "delete")
    )


@pytest.mark.parametrize("format", EXTENSIONS)
@pytest.mark.parametrize("effects", [{}, DISORDER, EFFECTS], ids=["plain", "disorder", "all effects"])
def test_our_own_formats_come_back_exactly(format, effects):
    streamgen.publish(TPA(), to="edges", format=format, **STREAM, **effects)
    assert_holds(read_edges("edges", ReadOptions()), columns(TPA(), **STREAM, **effects))


@pytest.mark.parametrize("codec", CODECS["avro"])
def test_the_avro_kernel_agrees_with_fastavro(codec):
    Path("wide.txt").write_text(
        f"{-(2**63)} {2**63 - 1} 1\n" + "".join(f"{3**n} {-(2**n)} {n + 1}\n" for n in range(39))
    )
    streamgen.publish(
        Replay(input="wide.txt", reading=ReadOptions(time_unit="s")),
        to="wide.avro",
        codec=codec,
        speed="max",
        **EFFECTS,
    )
    with open("wide.avro", "rb") as file:
        records = list(fastavro.reader(file))
    expected = {name: np.array([record[name] for record in records]) for name in ("src", "dst", "id", "op")}
    expected["ts"] = [round(record["ts"].timestamp() * 1000) for record in records]
    assert {-(2**63), 3**38} <= set(expected["src"].tolist())
    assert_holds(read_edges("wide.avro", ReadOptions()), expected)


@pytest.mark.parametrize("start", [START, "1970-01-01", "1960-01-01"])
@pytest.mark.parametrize("effects", [{}, DISORDER, EFFECTS], ids=["plain", "disorder", "all effects"])
@pytest.mark.parametrize("part", [slice(12), slice(3000, None)], ids=["first rows", "later rows"])
def test_our_edgelist_is_told_from_four_other_columns(start, effects, part):
    options = STREAM | effects | {"start": start}
    streamgen.publish(TPA(), to="whole.txt", **options)
    Path("part.txt").write_text("".join(Path("whole.txt").read_text().splitlines(keepends=True)[part]))
    expected = {name: column[part] for name, column in columns(TPA(), **options).items()}
    assert_holds(read_edges("part.txt", ReadOptions()), expected)


@pytest.mark.parametrize(
    ("weight", "time"),
    [
        (lambda n: 1, lambda n: n),
        (lambda n: n % 5, lambda n: n),
        (lambda n: n, lambda n: 1_700_000_000 + 60 * n),
        (lambda n: 10**12 + 7919 * n % 101, lambda n: 1_700_000_000 + 60 * n),
        (lambda n: 10**18, lambda n: 1_700_000_000 + n),
    ],
    ids=["steps", "ratings", "rising weights", "large amounts", "huge amounts"],
)
def test_in_other_files_the_fourth_column_is_the_time(read, weight, time):
    rows = read("".join(f"{n} {n // 2} {weight(n)} {time(n)}\n" for n in range(100)))
    assert rows == [(n, n // 2, 1000 * time(n)) for n in range(100)]


def test_avro_of_another_schema(read):
    when = {"type": "long", "logicalType": "timestamp-micros"}
    fields = {
        "tags": {"type": "array", "items": "int"},
        "sender": ["null", "string"],
        "recipient": "string",
        "at": when,
    }
    schema = {
        "type": "record",
        "name": "Mail",
        "fields": [{"name": name, "type": kind} for name, kind in fields.items()],
    }
    fastavro.writer(
        file := io.BytesIO(), schema, [{"tags": [1], "sender": "a", "recipient": "b", "at": 1_500}], "deflate"
    )
    assert read(file.getvalue()) == [("a", "b", 1)]


@pytest.mark.parametrize(
    ("source", "time", "expected"),
    [
        (pa.array([7], pa.int32()), pa.array([1_999_999], pa.timestamp("ns", "Asia/Tokyo")), (7, 2, 1)),
        (pa.array([7.0]), pa.array([datetime.date(1970, 1, 2)]), (7, 2, 86_400_000)),
        (pa.array([2**64 - 1], pa.uint64()), pa.array([1.5]), (str(2**64 - 1), "2", 1500)),
        (
            pa.array(["a"]).dictionary_encode(),
            pa.array(["1970-01-02"], pa.large_string()),
            ("a", "2", 86_400_000),
        ),
    ],
)
def test_parquet_of_other_types(read, source, time, expected):
    pq.write_table(
        pa.table({"tags": [[1]], "Source": source, "Target": [2], "time": time}), file := io.BytesIO()
    )
    assert read(file.getvalue()) == read(gzip.compress(file.getvalue())) == [expected]


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred(files):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:bz2") as archive:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return buffer.getvalue()


WRAPPED = {
    "gzip, in two parts": gzip.compress(TEXT[:4]) + gzip.compress(TEXT[4:]),
    "bzip2": bz2.compress(TEXT),
    "xz": lzma.compress(TEXT),
    "zstd": pa.compress(TEXT, "zstd", asbytes=True),
    "zip": zipped({"README.md": b"Hello", "__MACOSX/._a.txt": b"", "a.txt": TEXT}),
    "KONECT's tar": tarred({"g/meta.g": b"name: g", "g/out.g": TEXT}),
}


@pytest.mark.parametrize("content", WRAPPED.values(), ids=WRAPPED)
def test_compression_is_known_by_content_and_a_cut_download_is_refused(read, content):
    assert read(content) == [(1, 2), (2, 3)]
    with pytest.raises(UsageError, match="cut short or damaged"):
        read(content[:-7])


@pytest.mark.parametrize("format", ["avro", "parquet"])
def test_a_cut_binary_file_is_refused(read, format):
    streamgen.publish(TPA(), to="edges", format=format, **STREAM)
    with pytest.raises(UsageError, match="cut short or damaged"):
        read(Path("edges").read_bytes()[:-20])


@pytest.mark.parametrize(
    ("files", "message"),
    [({"a.csv": TEXT, "b.csv": TEXT}, "holds 2 files"), ({"[Content_Types].xml": b""}, "workbook")],
)
def test_an_archive_with_no_one_edge_list_is_refused(read, files, message):
    with pytest.raises(UsageError, match=message):
        read(zipped(files))


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("absent.csv", "absent.csv: No such file"),
        (".", "no manifest.json"),
        ("ftp://a:secret@b/c", "^cannot read from ftp://;"),
    ],
)
def test_what_is_no_input_is_refused(source, message):
    with pytest.raises(UsageError, match=message):
        read_edges(source, ReadOptions())


BACKFILL = {"edges": 5000, "seed": 1, "shard_edges": 1500, "properties": ["kind=choice:a,b"]}


@pytest.mark.parametrize(
    "options",
    [
        *({"format": name} for name in EXTENSIONS),
        *({"layout": name} for name in ("neo4j", "ladybug", "neptune")),
    ],
    ids=str,
)
def test_a_backfill_is_read_and_replayed_shard_by_shard(options):
    history = backfill.write(TPA(), out="history", **BACKFILL, **options).manifest.history
    expected = {
        name: np.concatenate([batch[name] for batch in history.batches()])
        for name in ("src", "dst", "ts", "id")
    }
    assert_holds(read_edges("history", ReadOptions()), expected)
    replayed = columns(Replay(input="history"), start=None, batch_size=700)
    assert all(np.array_equal(replayed[name], expected[name]) for name in expected)


def test_a_backfill_with_a_changed_shard_is_refused():
    shard = Path(
        "history", backfill.write(TPA(), out="history", format="csv", **BACKFILL).manifest.shards[1].path
    )
    content = shard.read_bytes()
    os.truncate(shard, len(content) - 1)
    with pytest.raises(UsageError, match=f"{shard.name} is not as the manifest says"):
        read_edges("history", ReadOptions())
    shard.write_bytes(content[: content.rindex(b"\n", 0, -1)].ljust(len(content), b"\n"))
    with pytest.raises(UsageError, match="1,499 edges, not 1,500"):
        read_edges("history", ReadOptions())
