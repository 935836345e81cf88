"""A replay's kept columns and laps, and the files of a typed graph's edges."""

import csv
import io
import json
from pathlib import Path

import fastavro
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import streamgen
from streamgen import TPA, Replay, RunError, UsageError, backfill
from streamgen.core.events import EDGE_FIELDS, EdgeBatch, Field, null_mask
from streamgen.core.typed import OPS, TYPED_OP_FIELD
from streamgen.formats import layouts
from streamgen.formats.encoder import Encoder
from streamgen.formats.schema import avro_schema
from streamgen.inputs import graph
from streamgen.inputs.formats import avro
from streamgen.inputs.options import ReadOptions
from streamgen.inputs.reader import read_edges
from streamgen.models.base import Setup
from tests.support import START, START_MS, cli, columns

FIRST = 1_700_000_000_000
PAYMENTS = """from,to,time,Amount (EUR),type,units,fraud
2,3,1700000004,0.30000000000000004,"cash, in",,False
1,2,1700000000,1.0E7,wire,9007199254740993,True
3,1,1700000002,10.50,,-4,False
"""
KEPT = {
    "Amount_EUR": [1e7, 10.5, 0.30000000000000004],
    "type": ["wire", None, "cash, in"],
    "units": [9007199254740993, -4, None],
    "fraud": [True, False, False],
}


def replay(content=PAYMENTS, **options):
    Path("in.csv").write_text(content)
    return Replay(input="in.csv", **options)


def records(path, format):
    with open(path, "rb") as file:
        if format == "avro":
            return list(fastavro.reader(file))
        return pq.read_table(file).to_pylist() if format == "parquet" else list(map(json.loads, file))


@pytest.mark.parametrize("format", ["jsonl", "avro", "parquet"])
def test_kept_columns_follow_their_edges_exactly_and_can_be_kept_again(format):
    streamgen.publish(replay(keep="amount (eur),type,units,7"), to="out", format=format, speed="max")
    assert {name: [each[name] for each in records("out", format)] for name in KEPT} == KEPT
    again = columns(Replay(input="out", keep=list(KEPT)))
    assert {name: again[name].tolist() for name in KEPT} == KEPT


@pytest.mark.parametrize(
    "cells", [["007", "12"], ["1" + "0" * 19 + "1", "5"], ["0.12345678901234567891", "1"], ["1,5", "NA"]]
)
def test_what_no_number_holds_exactly_stays_text(cells):
    model = replay("from;to;x\n" + "".join(f"1;2;{cell}\n" for cell in cells), keep="x")
    assert columns(model)["x"].tolist() == cells


def test_deletes_and_laps_carry_their_edges_values_and_the_input_is_read_once(monkeypatch):
    reads = []
    monkeypatch.setattr(graph, "read_edges", lambda *given: reads.append(given) or read_edges(*given))
    found = columns(replay(keep="paid=4", loop=True), edges=20, ttl="3s", late="0.5,5s", seed=1)
    assert "delete" in found["op"] and len(reads) == 1
    assert found["paid"].tolist() == [KEPT["Amount_EUR"][id % 3] for id in found["id"]]


@pytest.mark.parametrize(
    ("keep", "message"),
    [
        ("fee", "no column is named 'fee'"),
        ("9", "only 7"),
        ("ts=type", "ts is taken"),
        ("a=4,a=5", "two columns"),
        ("a b=4", "NAME=COLUMN"),
    ],
)
def test_a_column_that_cannot_be_kept_is_refused(keep, message):
    with pytest.raises(UsageError, match=message):
        columns(replay(keep=keep))


def test_a_kept_formula_in_csv_gets_a_warning(warnings):
    streamgen.publish(replay("from,to,note\n1,2,=1+1\n", keep="note"), to="out.csv")
    assert "note starts like a formula" in "".join(warnings())


def test_a_backfills_properties_can_be_kept():
    history = backfill.write(
        TPA(), out="history", edges=50, seed=1, properties=["x=normal:0,1"]
    ).manifest.history
    assert np.array_equal(
        columns(Replay(input="history", keep="x"))["x"],
        np.concatenate([batch["x"] for batch in history.batches()]),
    )


def test_the_command_takes_parts_and_keeps_and_loops():
    Path("a.csv").write_text("from,to,time,amount\n1,2,1700000000,5.25\n")
    Path("b.csv").write_text("from,to,time,amount\n2,3,1700000010,7\n")
    done = cli(
        "replay",
        "a.csv",
        "b.csv",
        "--keep",
        "amount",
        "--loop",
        "--edges",
        3,
        "--speed",
        "max",
        "--format",
        "csv",
    )
    rows = list(csv.DictReader(io.StringIO(done.stdout.decode())))
    assert [(row["src"], int(row["ts"]) - FIRST, float(row["amount"])) for row in rows] == [
        ("1", 0, 5.25),
        ("2", 10_000, 7),
        ("1", 20_000, 5.25),
    ]


@pytest.mark.parametrize("batch_size", [2, 1000])
def test_a_loop_moves_time_and_ids_on(batch_size):
    found = columns(replay(loop=True), start=None, duration="15s", batch_size=batch_size)
    assert found["src"].tolist() == [1, 3, 2, 1, 3, 2, 1, 3]
    assert found["id"].tolist() == list(range(8))
    assert found["ts"].tolist() == [FIRST + 2000 * n for n in range(8)]


def test_a_loop_ends_with_the_calendar_unless_a_rate_gives_new_times():
    model, sent = replay("from,to,date\n1,2,2000-01-01\n2,3,3000-01-01\n", loop=True), []
    with pytest.raises(RunError, match="year 9999"):
        sent.extend(streamgen.edges(model, speed="max"))
    assert len(sent) == 8
    assert columns(model, rate=1000, edges=200_000, start=START)["ts"][-1] == START_MS + 199_999


def test_a_loop_is_resumed_without_playing_its_laps():
    source = replay(loop=True).start(Setup(0))
    source.skip_to(3 * 10**9 + 1, lambda _: None)
    src, dst = np.empty((2, 3), np.int64)
    assert (source.fill(src, dst), src.tolist(), source.nodes) == (3, [3, 2, 1], 3)
    assert source.times(3 * 10**9 + 1, 1).tolist() == [FIRST + 2000 * (3 * 10**9 + 1)]


def test_the_fingerprint_follows_what_is_replayed():
    def fingerprint(content):
        return replay(content, keep="type,units").start(Setup(0)).fingerprint

    changes = [("", ""), ("3,1,", "3,4,"), ("1700000004", "1700000005"), ("wire", "card"), ("-4", "")]
    assert len({fingerprint(PAYMENTS.replace(*change)) for change in changes}) == len(changes)
    assert fingerprint(PAYMENTS.replace("\n", "\r\n")) == fingerprint(PAYMENTS)


@pytest.mark.parametrize("format", ["avro", "jsonl", "csv", "edgelist", "parquet"])
def test_updates_of_an_edge_type_are_neither_adds_nor_deletes(format, warnings, monkeypatch):
    ops, ids = ["add", "update", "add", "delete", "update"], np.array([0, 0, 1, 0, 1])
    properties = {
        Field("note", "string", ("a b", 'c,"d"'), nullable=True): ids,
        Field("price", "double", nullable=True): ids / 4,
        Field("gift", "boolean"): ids > 0,
        Field("due", "timestamp", nullable=True): ids + START_MS,
    }
    extra = {field.name: values for field, values in properties.items()} | {
        "op": np.array(list(map(OPS.index, ops)))
    }
    extra |= {null_mask(field.name): np.arange(5) % 2 == 0 for field in properties if field.nullable}
    fields = (*EDGE_FIELDS, TYPED_OP_FIELD, *properties)
    batch = EdgeBatch(ids + 5, ids + 7, START_MS + np.arange(5), ids, fields=fields, extra=extra)
    rows = [
        dict(zip([each.name for each in fields], row, strict=True))
        for row in zip(*(batch[each.name].tolist() for each in fields), strict=True)
    ]
    with open("BOUGHT", "wb") as file:
        if format == "avro":
            fastavro.writer(file, avro_schema(fields) | {"name": "BOUGHT"}, rows)
            monkeypatch.delattr(avro.Decoder, "records")  # the kernel reads these
        elif format == "parquet":
            pq.write_table(pa.Table.from_pylist(rows), file)
        else:
            layout = layouts.TEXT_LAYOUTS[format](fields)
            file.write(layout.header + Encoder(layout).encode(batch).data.tobytes())
    table = read_edges("BOUGHT", ReadOptions())
    assert table.deleted.tolist() == [op == "delete" for op in ops]
    assert table.updated.tolist() == [op == "update" for op in ops]
    assert [edge[:3] for edge in streamgen.edges(Replay(input="BOUGHT"), speed="max")] == [
        (5, 7, START_MS),
        (6, 8, START_MS + 2),
    ]
    assert "Updates left out: 2" in "".join(warnings())
