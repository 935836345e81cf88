"""Skipping bad rows, other separators and ways to write a time, and inputs in several parts."""

import gzip
from pathlib import Path

import numpy as np
import pytest

import streamgen
from streamgen import TPA, UsageError, backfill
from streamgen.inputs.options import ReadOptions
from streamgen.inputs.reader import read_edges
from streamgen.inputs.text import bulk, lines
from tests.support import START, columns

GOOD = [(1, 2, 1_700_000_000_000), (2, 3, 1_700_000_001_000), (3, 1, 1_700_000_002_000)]
MOMENT = 1_705_145_400_000  # 2024-01-13T11:30:00Z


@pytest.mark.parametrize("place", [0, 2])
@pytest.mark.parametrize(
    "bad",
    [
        "7,,1700000000",
        "7,#N/A,1700000000",
        "Total,8,1700000000",
        "7,8,soon",
        "7,8,",
        "7,8,nan",
        "7,8,9,9",
        '7,"8"x,1',
    ],
)
def test_a_bad_row_is_refused_by_default_and_skipped_on_request(read, warnings, bad, place):
    rows = [f"{src},{dst},{ts // 1000}" for src, dst, ts in GOOD]
    content = "\n".join(["from,to,time", *rows[:place], bad, *rows[place:]])
    with pytest.raises(UsageError, match=f"line {place + 2}: .*--skip-bad-rows"):
        read(content)
    assert read(content, skip_bad_rows=True) == GOOD
    assert [each for each in warnings() if f"skipped 1 bad row, such as line {place + 2}" in each]


def test_skipped_rows_of_every_kind_are_counted_across_blocks(read, warnings, monkeypatch):
    monkeypatch.setattr(lines, "BLOCK_BYTES", 251)
    faults = {7: "{n},,2024-01-13", 8: "{n},1,never", 9: "{n},1,2024-01-13,5"}
    rows = [faults.get(n % 10, "{n},1,2024-01-13T11:30Z").format(n=n) for n in range(2000)]
    found = read("from,to,time\n" + "\n".join(rows), skip_bad_rows=True)
    assert found == [(n, 1, MOMENT) for n in range(2000) if n % 10 < 7]
    assert "skipped 600 bad rows" in warnings()[-1]


def test_bad_json_lines_are_skipped_and_counted_once(read, warnings):
    content = '{"src":1,"dst":2}\n{"src":2,oops}\n{"src":null,"dst":3}\n{"src":2,"dst":3}\n{"src":'
    assert read(content, skip_bad_rows=True) == [(1, 2), (2, 3)]
    assert "skipped 3 bad rows" in warnings()[-1]


def test_skipping_every_row_is_an_error(read):
    with pytest.raises(UsageError, match="no edges"):
        read("from,to\n1,\n2,\n", skip_bad_rows=True)


@pytest.mark.parametrize(
    ("given", "written"),
    [
        ("::", "::"),
        (":", ":"),
        ("\\t", "\t"),
        ("\\x01", "\x01"),
        ("^", "^"),
        ("]", "]"),
        ("¦", "¦"),
        (" => ", " => "),
        ("-", "-"),
    ],
)
@pytest.mark.parametrize("name", ["b c", '"b{}c"'])
def test_any_separator(read, given, written, name):
    name = name.format(written)
    content = f"from{written}to\na{written}{name}\n{name}{written}a\n"
    assert read(content, separator=given) == [("a", name.strip('"')), (name.strip('"'), "a")]


@pytest.mark.parametrize(
    ("cell", "pattern"),
    [
        ("13.01.2024 11h30", "%d.%m.%Y %Hh%M"),
        ("011320241130", "%m%d%Y%H%M"),
        ("2024/013 12:30 +0100", "%Y/%j %H:%M %z"),
    ],
)
@pytest.mark.parametrize("header", ["from,to,seen\n", ""])
def test_a_time_format_finds_its_column_and_reads_it(read, cell, pattern, header):
    assert read(f"{header}1,2,{cell}\n", time_format=pattern) == [(1, 2, MOMENT)]
    with pytest.raises(UsageError, match="'soon'; it does not fit --time-format"):
        read(f"{header}1,2,{cell}\n1,2,soon\n", time_format=pattern)


@pytest.mark.parametrize(
    ("unit", "cell", "expected"),
    [
        ("min", "90", 5_400_000),
        ("h", "1.5", 5_400_000),
        ("d", "2", 172_800_000),
        ("year", "1971.5", 47_304_000_000),
    ],
)
def test_longer_time_units(read, warnings, unit, cell, expected):
    assert read(f"1 2 {cell}\n", time_unit=unit) == [(1, 2, expected)]
    assert not warnings()


@pytest.mark.parametrize(
    "options",
    [
        {"separator": '"'},
        {"separator": "coma"},
        {"time_format": "yyyy"},
        {"time_format": "%Q"},
        {"bipartite": True, "no_bipartite": True},
    ],
    ids=str,
)
def test_bad_options_are_refused(options):
    with pytest.raises(UsageError, match="--" + next(iter(options)).replace("_", "-")):
        ReadOptions(**options)


@pytest.mark.parametrize("separator", [",", " ", "\t"])
@pytest.mark.parametrize("odd", [None, "007", "-0", "1.0", "+5", str(2**63 - 1), str(2**64)])
def test_the_kernel_reads_what_arrow_reads(read, monkeypatch, separator, odd):
    numbers = (
        np.random.default_rng(1).integers(-(10**17), 10**17, (300, 2)) // 10 ** (np.arange(300) % 18)[:, None]
    )
    rows = [[str(src), "a.b", str(dst)] for src, dst in numbers.tolist()] + [["1", "c", odd or "2"]]
    content = "".join(separator.join(row) + "\n" for row in rows)
    monkeypatch.setattr(bulk, "KERNEL_BYTES", len(content) + 1)
    expected = read(content, columns="src,_,dst")
    monkeypatch.setattr(bulk, "KERNEL_BYTES", 0)
    if odd is None:
        monkeypatch.delattr(bulk, "_by_arrow")
    assert read(content, columns="src,_,dst") == expected


def write(files):
    for name, content in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(content.encode() if isinstance(content, str) else content)


def pairs(source, **options):
    table = read_edges(source, ReadOptions(**options))
    return list(zip(table.src.tolist(), table.dst.tolist(), strict=True))


@pytest.mark.parametrize(
    "source", ["out", "out/", "out/*", "out/**/part-*", ("out/a", "out/b/part-10.csv.gz")], ids=str
)
def test_parts_are_read_in_order_without_what_lies_beside_them(source, warnings):
    write(
        {
            "out/_SUCCESS": "",
            "out/a/.part-2.csv.crc": b"\0\1",
            "out/a/part-0.csv": "p,q\n",
            "out/a/part-1.csv": "",
            "out/a/part-2.csv": "p,q\n1,2\n",
            "out/a/part-10.csv": "q,p\n3,2\n",
            "out/b/part-10.csv.gz": gzip.compress(b"p,q\n3,1\n"),
        }
    )
    assert pairs(source) == [(1, 2), (2, 3), (3, 1)]
    assert not warnings()


def test_a_small_part_is_read_by_the_columns_of_a_large_one():
    rows = [f"{1_700_000_000 + n} {n % 7} {n % 5}\n" for n in range(40)]
    write({"out/part-0": "5 8 9\n", "out/part-1": "".join(rows)})
    assert pairs("out") == [(8, 9), *((n % 7, n % 5) for n in range(40))]


@pytest.mark.parametrize("format", ["avro", "parquet", "jsonl", "edgelist"])
def test_a_backfills_shards_can_be_read_as_plain_parts(format):
    history = backfill.write(
        TPA(), out="history", format=format, edges=900, seed=1, shard_edges=400
    ).manifest.history
    table = read_edges("history/edges", ReadOptions())
    for name in ("src", "dst", "ts", "id"):
        assert np.array_equal(
            getattr(table, name), np.concatenate([batch[name] for batch in history.batches()])
        )


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (
            {"edges.csv": "from,to\n1,2\n2,3\n", "nodes.csv": "id,age\n1,30\n"},
            "out/nodes.csv: .*no column is named 'from'",
        ),
        ({"part-0": "1 2\n2 3\n", "part-1": "1 2 3\n"}, "part-1 has other columns"),
        ({"part-0": "from,to\n1,2\n", "part-1": "from,to\n1,2\n2,\n"}, "out/part-1, line 3: dst is empty"),
        ({"part-0": "1 2\n", "_temporary/0/part-1": "2 3\n"}, "still being written"),
        ({"edges/part-0": "1 2\n", "unfinished.json": "{}"}, "not finished"),
    ],
)
def test_files_that_are_not_the_parts_of_one_table_are_refused(files, message):
    write({f"out/{name}": content for name, content in files.items()})
    with pytest.raises(UsageError, match=message):
        pairs("out")


def test_a_part_named_twice_is_refused():
    write({"a.txt": "1 2\n"})
    with pytest.raises(UsageError, match="named twice"):
        pairs(("a.txt", "./a.txt"))


def test_the_id_map_of_a_pattern_is_named_after_its_start():
    write({"calls-1.csv": "from,to\na,b\n", "calls-2.csv": "from,to\nb,c\n"})
    for _ in range(2):  # the second time, the map itself fits the pattern
        assert columns(streamgen.Replay(input="calls*.csv"), start=START)["dst"].tolist() == [1, 2]
    assert Path("calls.ids.csv").read_text() == "id,name\n0,a\n1,b\n2,c\n"
