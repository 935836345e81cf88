"""Every format, read back by another implementation."""

import csv
import io
import json
from datetime import datetime

import fastavro
import numpy as np
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

import streamgen
from streamgen import TPA, EdgeBatch, UsageError
from streamgen.core import units
from streamgen.core.events import EDGE_FIELDS
from streamgen.formats import layouts, parquet
from streamgen.formats.encoder import Encoder
from streamgen.formats.options import CODECS, EXTENSIONS
from streamgen.formats.schema import avro_schema
from tests.support import START, columns

LABELS = [
    'say "hi"',
    "a,b",
    "`tick`",
    "two\nlines",
    "cr\r",
    "日本語",
    "back\\slash",
    "",
    " pad ",
    "x=1",
    "\u2028",
    "\t",
]
CHOICES = ",".join('"' + label.replace('"', '""') + '"' for label in LABELS)
PROPERTIES = [
    f"kind=choice:{CHOICES}",
    "w=normal:0,1",
    "big=lognormal:20,2",
    "tiny=uniform:-1e-6,1e-6",
    "n=int:-5,5",
]
RICH = {"edges": 9000, "seed": 1, "start": START, "ttl": "2s", "properties": [*PROPERTIES, "pad=text:20"]}
BOUNDARIES = [
    sign * (base**power + offset)
    for base, top in ((2, 63), (10, 19))
    for power in range(top)
    for offset in (-1, 0)
    for sign in (1, -1)
]


def read_back(path, kinds):
    if path.suffix == ".avro":
        rows = list(fastavro.reader(io.BytesIO(path.read_bytes())))
    elif path.suffix == ".parquet":
        rows = pq.read_table(path).to_pylist()
    elif path.suffix == ".jsonl":
        rows = [json.loads(line) for line in path.read_bytes().decode().splitlines()]
    else:
        dialect = {"delimiter": " ", "fieldnames": list(kinds)} if path.suffix == ".edgelist" else {}
        cells = csv.DictReader(io.StringIO(path.read_bytes().decode(), newline=""), **dialect)
        rows = [{name: kinds[name](value) for name, value in row.items()} for row in cells]
    assert list(rows[0]) == list(kinds)
    found = {name: [row[name] for row in rows] for name in kinds}
    if isinstance(found["ts"][0], datetime):
        found["ts"] = [units.epoch_ms(moment.isoformat()) for moment in found["ts"]]
    return found


@pytest.mark.parametrize(
    ("name", "codec"), [(name, codec) for name in EXTENSIONS for codec in CODECS.get(name, [None])]
)
def test_every_value_arrives_unchanged_and_batch_size_changes_no_byte(name, codec, tmp_path, monkeypatch):
    monkeypatch.setattr(parquet, "_GROUP_BYTES", 500_000)
    paths = [tmp_path / f"{size}{EXTENSIONS[name][0]}" for size in (65536, 4096, 37)]
    for path in paths:
        streamgen.publish(TPA(), to=path, codec=codec, batch_size=path.stem, **RICH)
    assert len({path.read_bytes() for path in paths}) == 1
    expected = {name: column.tolist() for name, column in columns(TPA(), **RICH).items()}
    assert set(expected["kind"]) == set(LABELS)
    assert read_back(paths[0], {name: type(column[0]) for name, column in expected.items()}) == expected


def check_integers(values):
    batch = EdgeBatch(*np.array([values] * 4, np.int64))
    assert bytes(Encoder(layouts.csv(batch.fields)).encode(batch).data).decode() == "".join(
        f"{v},{v},{v},{v}\n" for v in values
    )
    data, bounds = Encoder(layouts.avro(batch.fields)).encode(batch)
    for row, value in enumerate(values):
        expected = io.BytesIO()
        fastavro.schemaless_writer(expected, "long", value)
        assert (
            bytes(data[bounds[row] : bounds[row + 1]])
            == expected.getvalue() * 4
            == layouts.avro_long(value) * 4
        )


def test_integers_at_every_change_of_length():
    check_integers([*BOUNDARIES, 2**63 - 1, -(2**63), *range(0, 10**8, 9973)])


@given(st.lists(st.integers(-(2**63), 2**63 - 1), min_size=1))
def test_any_integers(values):
    check_integers(values)


def test_a_container_names_its_schema_and_its_origin(tmp_path):
    streamgen.publish(TPA(alpha=7), edges=10, seed=3, to=tmp_path / "a.avro")
    reader = fastavro.reader(io.BytesIO((tmp_path / "a.avro").read_bytes()))
    assert json.loads(reader.metadata["avro.schema"]) == avro_schema(EDGE_FIELDS)
    origin = json.loads(reader.metadata["streamgen.stream"])
    assert (origin["seed"], origin["model"]["name"], origin["model"]["alpha"]) == (3, "tpa", 7)


def test_a_codec_of_another_format_is_refused(tmp_path):
    for name, codec in (("a.csv", "zstd"), ("a.avro", "gzip")):
        with pytest.raises(UsageError, match=f"--codec {codec}"):
            streamgen.publish(TPA(), edges=1, to=tmp_path / name, codec=codec)
    assert not list(tmp_path.iterdir())


def test_a_label_that_a_spreadsheet_would_run_is_pointed_out(tmp_path, caplog):
    streamgen.publish(TPA(), edges=1, seed=1, to=tmp_path / "a.csv", properties="k=choice:-1,+2.5")
    assert not caplog.text
    streamgen.publish(TPA(), edges=1, seed=1, to=tmp_path / "b.csv", properties='k=choice:"=1+1"')
    assert "starts like a formula" in caplog.text
