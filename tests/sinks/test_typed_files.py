"""A typed graph in one file, in a file for each type, and as other libraries' data."""

import csv
import gzip
import io
import json
from datetime import datetime

import fastavro
import pyarrow.parquet as pq
import pytest

import streamgen
from streamgen import Graph, UsageError
from streamgen.core import units
from streamgen.sinks.file import FileSink
from tests.support import START

GRAPH = Graph(
    node={
        "User": {
            "initial": 5,
            "adds": 3,
            "updates": 4,
            "deletes": 1,
            "changing": ["tier"],
            "properties": {"tier": "null:0.2,int:0,1000", "badge": "template:{id}/{tier}", "key": "uuid"},
        },
        "Shop": {"initial": 3},
    },
    edge={
        "BUYS": {
            "from": "User",
            "to": "Shop",
            "adds": 10,
            "updates": 2,
            "deletes": 2,
            "properties": {"amount": "lognormal:3,1,2"},
        },
        "RARE": {"from": "Shop", "to": "Shop", "adds": 0.0001},
    },
)
TYPES = ("User", "Shop", "BUYS", "RARE")
STREAM = {"edges": 1500, "seed": 1, "start": START, "batch_size": 200}


@pytest.fixture(scope="module")
def events():
    """Each record as a dict with its type, made one event at a time."""
    return [
        {"type": name} | {field.name: records[field.name].tolist()[0] for field in records.fields}
        for batch in streamgen.stream(GRAPH, **STREAM)
        for row in range(len(batch))
        for name, records in batch[row : row + 1].by_type().items()
    ]


def of_type(events, name):
    return [
        {key: value for key, value in each.items() if key != "type"}
        for each in events
        if each["type"] == name
    ]


def plain(rows):
    return [
        row | {"ts": units.epoch_ms(row["ts"].isoformat())} if isinstance(row["ts"], datetime) else row
        for row in rows
    ]


def lines(data):
    return list(map(json.loads, data.splitlines()))


def read_back(path):
    if path.suffix == ".avro":
        reader = fastavro.reader(io.BytesIO(path.read_bytes()))
        assert reader.writer_schema["name"] == f"streamgen.{path.stem}"
        return plain(reader)
    return plain(pq.read_table(path).to_pylist()) if path.suffix == ".parquet" else lines(path.read_bytes())


def test_stdout_and_one_file_have_the_streams_order_with_the_type_first(events, tmp_path, capfd):
    streamgen.publish(GRAPH, **STREAM)
    printed = capfd.readouterr().out.encode()
    assert [list(row.items()) for row in lines(printed)] == [list(each.items()) for each in events]
    streamgen.publish(GRAPH, to=tmp_path / "a.jsonl.gz", **STREAM | {"batch_size": 4096})
    assert gzip.decompress((tmp_path / "a.jsonl.gz").read_bytes()) == printed


@pytest.mark.parametrize("format", [None, "avro", "parquet"])
def test_a_directory_has_a_file_for_each_type(format, events, tmp_path):
    summary = streamgen.publish(GRAPH, to=f"{tmp_path}/out/", format=format, **STREAM)
    paths = list((tmp_path / "out").iterdir())
    assert {path.name for path in paths} == {f"{name}.{format or 'jsonl'}" for name in TYPES}
    assert {path.stem: read_back(path) for path in paths} == {name: of_type(events, name) for name in TYPES}
    assert summary.sink["bytes"] == sum(path.stat().st_size for path in paths)


def test_each_csv_file_has_its_own_header(events, tmp_path):
    streamgen.publish(GRAPH, to=tmp_path, format="csv", **STREAM)
    assert (tmp_path / "RARE.csv").read_text() == "src,dst,ts,id,op\n"
    rows = list(csv.DictReader(io.StringIO((tmp_path / "User.csv").read_text())))
    users = of_type(events, "User")
    assert rows == [
        {key: "" if value is None else str(value) for key, value in each.items()} for each in users
    ]


def test_before_is_always_the_last_after(events, tmp_path):
    for to in (tmp_path / "all", f"{tmp_path}/each/"):
        streamgen.publish(GRAPH, to=to, format="debezium-json", **STREAM)
    changes, states, changed = lines((tmp_path / "all").read_bytes()), {}, 0
    for change, event in zip(changes, events, strict=True):
        key = event["type"], event["id"]
        state = {name: value for name, value in event.items() if name not in ("type", "ts", "op")}
        assert change == {
            "type": event["type"],
            "before": states.pop(key, None),
            "after": None if event["op"] == "delete" else state,
            "op": {"add": "c", "update": "u", "delete": "d"}[event["op"]],
            "ts_ms": event["ts"],
        }
        states[key] = change["after"]
        changed += change["op"] == "u" and change["before"] != change["after"]
    assert changed > 500
    assert all(read_back(tmp_path / "each" / f"{name}.jsonl") == of_type(changes, name) for name in TYPES)


def test_no_file_is_replaced_unasked(tmp_path):
    (tmp_path / "BUYS.jsonl").write_text("mine")
    with pytest.raises(UsageError, match=r"BUYS\.jsonl: the file exists"):
        streamgen.publish(GRAPH, to=tmp_path, **STREAM)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    streamgen.publish(GRAPH, to=tmp_path, overwrite=True, **STREAM)
    assert read_back(tmp_path / "BUYS.jsonl")


@pytest.mark.parametrize(
    ("to", "options", "message"),
    [
        ("a.csv", {}, "give --to DIR/ --format csv"),
        ("-", {"format": "avro"}, "several types"),
        ("no/such/", {}, "does not exist"),
        ("taken/", {}, "not a directory"),
        ("out/", {"format": "parquet", "checkpoint": "progress"}, "cannot be resumed"),
    ],
)
def test_refusals(to, options, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "taken").touch()
    with pytest.raises(UsageError, match=message):
        streamgen.publish(GRAPH, to=to, **STREAM | options)
    assert [path.name for path in tmp_path.iterdir()] == ["taken"]


@pytest.mark.parametrize("format", ["avro", "jsonl"])
def test_a_directory_is_resumed_with_every_record_once(format, events, tmp_path, monkeypatch):
    options = STREAM | {"to": f"{tmp_path}/out/", "format": format, "checkpoint": tmp_path / "progress"}
    write, writes = FileSink.write, iter(range(100))

    def crash_now_and_then(sink, batch):
        write(sink, batch)
        if next(writes) % 4 == 3:
            sink.close()  # so that every file is longer than the checkpoint says
            raise ZeroDivisionError

    with monkeypatch.context() as patch:
        patch.setattr(FileSink, "write", crash_now_and_then)
        patch.setattr(FileSink, "commit_interval", 0)
        for _ in range(2):
            with pytest.raises(ZeroDivisionError):
                streamgen.publish(GRAPH, **options)
    shops = tmp_path / "out" / f"Shop.{format}"
    shops.rename(tmp_path / "moved")
    with pytest.raises(UsageError, match=r"Shop.*not the file"):
        streamgen.publish(GRAPH, **options)
    (tmp_path / "moved").rename(shops)
    assert 0 < streamgen.publish(GRAPH, **options).resumed_at < len(events)
    assert all(read_back(shops.with_stem(name)) == of_type(events, name) for name in TYPES)


def test_tables_come_by_type(events):
    batches = list(streamgen.stream(GRAPH, **STREAM))
    tables, frames = streamgen.to_arrow(batches), streamgen.to_pandas(batches)
    assert {name: plain(table.to_pylist()) for name, table in tables.items()} == {
        name: of_type(events, name) for name in TYPES
    }
    assert plain(frames["BUYS"].to_dict("records")) == of_type(events, "BUYS")
    assert list(frames["RARE"]) == ["src", "dst", "ts", "id", "op"]


@pytest.mark.parametrize("disorder", [{}, {"late": "0.3,200ms", "duplicates": 0.1}])
def test_networkx_gets_the_folded_graph(disorder, events):
    nodes, edges = {}, {}
    for event in events:
        key = event["type"], event["id"]
        attributes = {name: value for name, value in event.items() if name not in ("src", "dst", "id", "op")}
        if "src" in event:
            edges[("User", event["src"]), ("Shop", event["dst"]), key] = attributes
        else:
            nodes[key] = attributes
        if event["op"] == "delete":
            nodes.pop(key, None)
            edges = {edge: each for edge, each in edges.items() if key not in edge}
    graph = streamgen.to_networkx(streamgen.stream(GRAPH, **STREAM | disorder))
    assert dict(graph.nodes(data=True)) == nodes
    assert {(src, dst, key): each for src, dst, key, each in graph.edges(keys=True, data=True)} == edges != {}
