"""Nulls, flags, times, text in place and any double, in every format and as other libraries' data."""

import csv
import io
import itertools
import json
import math
import struct
from datetime import datetime

import duckdb
import fastavro
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

import streamgen
from streamgen import TPA, EdgeBatch
from streamgen.core import units
from streamgen.core.events import Field
from streamgen.formats.messages import value_encoder
from streamgen.formats.options import EXTENSIONS
from tests.support import START, columns

PROPERTIES = {
    "kind": 'null:0.2,choice:"","a,""b""",null,"\\N","two\nlines"',
    "note": 'template:{id} "\\\t\x01\x85\u2028\u2029…é {kind}',
    "key": "uuid",
    "flag": "null:0.2,bool:0.5",
    "sure": "bool:0.5",
    "born": "null:0.2,time:1950-01-01,2000-01-01",
    "price": "null:0.2,lognormal:3,1,2",
    "count": "null:0.2,int:-1e18,1e18",
    "place": "faker:latitude,100",
}
STREAM = {"edges": 500, "seed": 1, "start": START, "properties": PROPERTIES}


@pytest.fixture(scope="module")
def expected():
    found = {name: column.tolist() for name, column in columns(TPA(), **STREAM).items()}
    assert all(None in found[name] for name in ("kind", "note", "flag", "born", "price", "count"))
    return [dict(zip(found, values, strict=True)) for values in zip(*found.values(), strict=True)]


def plain(rows):
    def value(cell):
        return units.epoch_ms(cell.isoformat()) if isinstance(cell, datetime) else cell

    return [{name: value(cell) for name, cell in row.items()} for row in rows]


def read_back(path, names):
    if path.suffix == ".avro":
        return list(fastavro.reader(io.BytesIO(path.read_bytes())))
    if path.suffix == ".parquet":
        return pq.read_table(path).to_pylist()
    if path.suffix == ".jsonl":
        return list(map(json.loads, path.read_bytes().decode().splitlines()))
    dialect = (
        {"sep": " ", "names": names, "header": False, "na_values": "\\N"}
        if path.suffix == ".edgelist"
        else {}
    )
    table = duckdb.read_csv(str(path), quotechar='"', escapechar='"', allow_quoted_nulls=False, **dialect)
    return [dict(zip(table.columns, row, strict=True)) for row in table.fetchall()]


@pytest.mark.parametrize("format", EXTENSIONS)
def test_every_value_arrives_unchanged(format, expected, tmp_path):
    paths = [tmp_path / f"{size}{EXTENSIONS[format][0]}" for size in (4096, 37)]
    for path in paths:
        streamgen.publish(TPA(), to=path, batch_size=path.stem, **STREAM)
    assert paths[0].read_bytes() == paths[1].read_bytes()
    assert plain(read_back(paths[0], list(expected[0]))) == expected


def test_only_a_field_that_may_be_null_is_a_union(tmp_path):
    streamgen.publish(TPA(), to=tmp_path / "a.avro", **STREAM)
    schema = fastavro.reader(io.BytesIO((tmp_path / "a.avro").read_bytes())).writer_schema
    unions = [field["name"] for field in schema["fields"] if isinstance(field["type"], list)]
    assert unions == ["kind", "note", "flag", "born", "price", "count"]


def test_other_libraries_get_the_same_values(expected):
    batches = list(streamgen.stream(TPA(), batch_size=99, **STREAM))
    assert plain(streamgen.to_arrow(batches).to_pylist()) == expected
    frame = streamgen.to_pandas(batches)
    assert [str(frame[name].dtype) for name in ("flag", "price", "count")] == ["boolean", "Float64", "Int64"]
    rows = [
        {name: None if pd.isna(cell) else cell for name, cell in row.items()}
        for row in frame.to_dict("records")
    ]
    assert plain(rows) == expected
    edges = streamgen.to_networkx(batches).edges(keys=True, data=True)
    rows = [{"src": src, "dst": dst, "id": id} | rest for src, dst, id, rest in edges]
    assert sorted(rows, key=lambda row: row["id"]) == expected


def encoded(format, field, values):
    ids = np.arange(len(values))
    data, bounds = value_encoder(format, [field]).encode(EdgeBatch(ids, ids, ids, ids, extra={"x": values}))
    return [data[start:end].tobytes() for start, end in itertools.pairwise(bounds)]


def check_doubles(values):
    field, column = Field("x", "double"), np.array(values)
    for value, cell, line in zip(
        values, *(encoded(name, field, column) for name in ("csv", "jsonl")), strict=True
    ):
        in_json = json.loads(line, parse_constant=pytest.fail)["x"]
        assert repr(float(cell)) == repr(float(in_json)) == repr(value)
        assert not math.isfinite(value) or cell.decode() == repr(value)
    assert encoded("avro", field, column) == [struct.pack("<d", value) for value in values]


def test_doubles_with_few_decimals_print_as_python_prints_them():
    rng = np.random.default_rng(1)
    digits = rng.integers(-(10 ** rng.integers(1, 18, 20_000)), 10**3)
    values = np.r_[digits, -digits] / 10.0 ** rng.integers(0, 15, 40_000)
    check_doubles(
        [*values.tolist(), -0.0, math.inf, -math.inf, math.nan, -2.2250738585072014e-308, 1e15, 1e16]
    )


@given(st.lists(st.floats(), min_size=1))
def test_any_double_prints_as_python_prints_it(values):
    check_doubles(values)


@given(st.lists(st.text(st.characters(codec="utf-8", exclude_characters="\0"), max_size=40), min_size=1))
def test_any_text_in_place_is_escaped(texts):
    field = Field("x", "string", width=168)
    column = np.array([text.encode() for text in texts], "S168")
    lines = [line.decode() for line in encoded("jsonl", field, column)]
    assert [json.loads(line)["x"] for line in "\n".join(lines).splitlines()] == texts
    cells = b"\n".join(encoded("csv", field, column)).decode()
    assert list(csv.reader(io.StringIO(cells, newline=""))) == [[text] for text in texts]
    assert [
        fastavro.schemaless_reader(io.BytesIO(body), "string") for body in encoded("avro", field, column)
    ] == texts


def test_a_template_that_a_spreadsheet_would_run_is_pointed_out(tmp_path, caplog):
    streamgen.publish(TPA(), edges=1, seed=1, to=tmp_path / "a.csv", properties="k=template:@user{id}")
    assert "starts like a formula" in caplog.text


def test_an_untyped_stream_as_changes(tmp_path):
    stream = STREAM | {"ttl": "50ms"}
    streamgen.publish(TPA(), to=tmp_path / "a.jsonl", format="debezium-json", batch_size=37, **stream)
    found = list(map(json.loads, (tmp_path / "a.jsonl").read_text().splitlines()))
    expected = []
    for edge in streamgen.edges(TPA(), **stream):
        row = edge._asdict()
        op, ts = row.pop("op"), row.pop("ts")
        before, after, letter = (None, row, "c") if op == "add" else (row, None, "d")
        expected.append({"before": before, "after": after, "op": letter, "ts_ms": ts})
    assert found == expected
    assert {change["op"] for change in found} == {"c", "d"}
