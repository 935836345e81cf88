"""Damaged files give an answer or a clear error, and large ones stay within memory."""

import gzip
import os
import random
import subprocess
from pathlib import Path

import pytest

import streamgen
from streamgen import TPA, UsageError
from streamgen.inputs.formats import json_lines
from streamgen.inputs.text import bulk, delimited
from tests.inputs.test_formats import EFFECTS, STREAM, WRAPPED
from tests.inputs.test_public import READ
from tests.inputs.test_text import BAD, ORDINARY
from tests.support import COMMAND, cli

# A longer search: STREAMGEN_FUZZ=100000 pytest tests/inputs/test_fuzz.py
ROUNDS = int(os.environ.get("STREAMGEN_FUZZ", 600))
PIECES = [
    *(char.encode() for char in ',;|\t "\n\r#%{}[]:.-+0e\\\0é\ufeff\u2028'),
    *(b"\xff", b"9" * 30, b"1e999", b"nan", b"null", b"src", b"0000-00-00", b"\\ud800", b"true", b"[" * 2000),
]
OPTIONS = [
    *({},) * 12,
    {"columns": "src,dst,ts,id,op"},
    {"columns": "src=to,dst=2,ts=3"},
    {"time_unit": "excel"},
    {"time_unit": "ns"},
    {"date_order": "ymd"},
    {"separator": "space"},
    {"separator": "comma"},
    {"encoding": "utf-16"},
    {"encoding": "shift_jis"},
    {"text_ids": True},
    {"skip_bad_rows": True},
    {"skip_bad_rows": True, "bipartite": True},
    {"separator": "::"},
    {"time_format": "%Y-%m-%d %H:%M"},
    {"keep": ("1", "3")},
]


def mutated(rng, content):
    data = bytearray(content.encode() if isinstance(content, str) else content)
    for _ in range(rng.randint(1, 3)):
        start, other = rng.randint(0, len(data)), rng.randint(0, len(data))
        piece = rng.choice(
            [b"", rng.choice(PIECES), rng.choice(PIECES), rng.randbytes(1), data[other : other + 12]]
        )
        data[start : start + rng.choice([0, 1, len(piece), 5])] = piece
    return bytes(data)


def outcome(read, content, options):
    try:
        rows = read(content, **options)
    except UsageError as error:
        assert str(error).startswith("input: ") and "\n" not in str(error) and len(str(error)) < 400, content
        return None
    except Exception as error:
        raise AssertionError(f"{content!r} with {options}") from error
    assert rows, content
    return rows


def test_damaged_text_is_read_alike_in_bulk_and_line_by_line_or_refused(read, monkeypatch):
    rng, outcomes = random.Random(1), []
    monkeypatch.setattr(bulk, "KERNEL_BYTES", 0)
    samples = [content for content, _ in (*ORDINARY.values(), *BAD.values(), *READ.values())]
    for _ in range(ROUNDS):
        content, options = mutated(rng, rng.choice(samples)), rng.choice(OPTIONS)
        outcomes.append(outcome(read, content, options))
        with monkeypatch.context() as slowly:
            slowly.setattr(delimited, "parse_in_bulk", lambda *_: None)
            slowly.setattr(json_lines, "_in_bulk", lambda *_: None)
            assert outcome(read, content, options) == outcomes[-1], (content, options)
    assert ROUNDS / 10 < outcomes.count(None) < ROUNDS * 9 / 10


def test_damaged_binary_files_are_read_or_refused(read):
    rng, samples = random.Random(2), list(WRAPPED.values())
    for format, codec in [
        ("avro", "none"),
        ("avro", "snappy"),
        ("avro", "zstd"),
        ("avro", "xz"),
        ("parquet", "none"),
    ]:
        streamgen.publish(
            TPA(), to="own", overwrite=True, format=format, codec=codec, **STREAM | EFFECTS | {"edges": 60}
        )
        samples.append(Path("own").read_bytes())
    outcomes = [outcome(read, mutated(rng, rng.choice(samples)), rng.choice(OPTIONS)) for _ in range(ROUNDS)]
    assert ROUNDS / 10 < outcomes.count(None) < ROUNDS


WITH_STATUS = """
import atexit, os, runpy, sys
os._exit = sys.exit
atexit.register(lambda: print(open("/proc/self/status").read()))
runpy.run_module("streamgen")
"""


def peak_megabytes(*words):
    """The exit code and stderr too. The child's own peak: ru_maxrss would start from this process's."""
    done = subprocess.run(
        [COMMAND[0], "-c", WITH_STATUS, *words], capture_output=True, text=True, timeout=300
    )
    return int(done.stdout.split("VmHWM:")[1].split()[0]) >> 10, done.returncode, done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("start", "filler", "message"),
    [
        (b"1 2\n3 ", b"4", "line 2 is longer than the limit of 16 MiB"),
        (b'{"src":1,"dst":2}\n{"src":"', b"a", "line 2 is longer than the limit of 16 MiB"),
        (b"a,b\n" * 600 + b'"c,d\n', b"e" * 63 + b"\n", "line 601: a quote opens"),
        (b"", b"1,", "line 1 is longer than the limit"),
    ],
    ids=["edge list", "JSON", "open quote", "no line end"],
)
def test_a_line_of_two_gigabytes_is_refused_in_little_memory(start, filler, message):
    megabyte = gzip.compress(filler * ((1 << 20) // len(filler)))
    Path("long.gz").write_bytes(gzip.compress(start) + megabyte * 2048)
    peak, code, stderr = peak_megabytes("replay", "long.gz")
    assert code == 2 and message in stderr and peak < 500


@pytest.mark.slow
@pytest.mark.parametrize("command", [["replay"], ["stream", "tpa", "--edges", "1000", "--initial"]])
def test_a_huge_node_id_costs_no_memory(command):
    Path("huge.txt").write_text(f"1 {10**18}\n")
    peak, code, _ = peak_megabytes(*command, "huge.txt", "--max-memory", "600MB", "--to", "out.txt")
    assert code == 0 and peak < 600
    assert 10**18 <= max(map(int, Path("out.txt").read_text().split())) <= 10**18 + 1000


@pytest.mark.slow
def test_an_input_beyond_the_memory_limit_stops_cleanly():
    Path("many.gz").write_bytes(gzip.compress(b"1 2\n" * (1 << 20)) * 500)
    assert "--max-memory" in cli("replay", "many.gz", "--max-memory", "400MB", status=1).stderr
