"""How the command behaves as a process: its streams, its exit codes and signals."""

import contextlib
import json
import os
import pty
import re
import resource
import select
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import fastavro
import pytest
from typer import rich_utils

import streamgen
from streamgen.cli.main import run
from streamgen.cli.signals import Signals
from tests.support import COMMAND, START, cli, launch, wait_for


def test_data_goes_to_stdout_and_the_rest_to_stderr():
    first = cli("stream", "tpa", "--edges", 100, "--start", START)
    assert [json.loads(line)["id"] for line in first.stdout.splitlines()] == list(range(100))
    assert all(word in first.stderr for word in ("100 edges", "nodes", "edges/s", "lag", "seed"))
    seed = first.stderr.split("--seed ")[1].split(")")[0]
    again = cli("stream", "tpa", "--edges", 100, "--start", START, "--seed", seed, "--quiet")
    assert (again.stdout, again.stderr) == (first.stdout, "")


@pytest.mark.parametrize(
    "words",
    [
        "--help",
        "--version",
        "stream tpa --help",
        "stream tpa --alpha 0",
        "backfill copy --help",
        "stats --help",
        "fit --help",
        "replay --help",
        "schema",
    ],
)
def test_help_and_usage_errors_import_nothing_heavy(words):
    script = f"import sys; from streamgen.cli.main import run; run({words.split()})"
    script += "; print(*sys.modules, file=sys.stderr)"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    modules = set(done.stderr.split())
    assert "typer" in modules
    assert not modules & {"numba", "pyarrow", "scipy", "confluent_kafka", "mpi4py", "neo4j", "matplotlib"}


@pytest.mark.parametrize("command", ["", "stream", "stream contacts", "stats", "fit", "score", "load tpa"])
def test_help_shows_no_value_beside_a_switch(command, capsys):
    assert run([*command.split(), "--help"]) == 0
    shown = capsys.readouterr().out
    assert "--help" in shown
    assert "bool>" not in shown


@pytest.mark.parametrize(
    "command", ["stream tpa", "stream contacts", "stream graph", "backfill copy", "load tpa", "replay"]
)
def test_help_is_about_a_screen_and_help_all_has_the_rest(command, capsys, monkeypatch):
    monkeypatch.setattr(rich_utils, "MAX_WIDTH", 120)
    shown = {}
    for flag in ("--help", "--help-all"):
        assert run([*command.split(), flag]) == 0
        shown[flag] = capsys.readouterr().out
    assert shown["--help"].count("\n") <= 50 and "--help-all" in shown["--help"]
    assert "--kafka-config" in shown["--help-all"] and "--kafka-config" not in shown["--help"]


@pytest.mark.parametrize("model", streamgen.MODELS)
def test_every_model_has_help_with_examples(model, capsys):
    assert run(["stream", model, "--help"]) == 0
    shown = capsys.readouterr().out
    assert f"streamgen stream {model}" in shown.partition("Examples:")[2]
    assert "--rate" in shown


@pytest.mark.parametrize(
    "words",
    [
        *[
            "--alpha nan",
            "--alpha 0",
            "--alpha -1",
            "--alpha inf",
            "--rate 0",
            "--rate -5",
            "--rate nan",
            "--edges 0",
        ],
        *[
            "--edges 1.5",
            "--seed -1",
            "--aging exp:1e9",
            "--start soon",
            "--format xml",
            "--speed 0",
            "--edgs 5",
        ],
        *[
            "--to ftp://host/x",
            "--to /no/such/dir/a.csv",
            "--to a.csv.xz",
            "--to .",
            "--partitions 3",
            "--late 0.5",
        ],
        *[
            "--summary /no/such/dir/s.json",
            "--arrivals poisson",
            "--checkpoint /dev/null",
            "--max-memory lots",
            "--columns src,dst",
        ],
    ],
)
def test_bad_usage_is_one_line_that_names_the_option(words, capfd):
    assert run(["stream", "tpa", *words.split()]) == 2
    out, error = capfd.readouterr()
    assert out == ""
    assert words.split()[0] in error
    assert error.count("\n") == 1


def test_an_existing_file_needs_overwrite(tmp_path):
    path = tmp_path / "edges.csv"
    path.write_text("precious\n" * 50)
    words = ["stream", "tpa", "--edges", "2", "--to", str(path)]
    assert run(words) == 2
    assert run([*words, "--overwrite", "--summary", str(path)]) == 2
    assert path.read_text() == "precious\n" * 50
    assert run([*words, "--overwrite"]) == 0
    assert len(path.read_text().splitlines()) == 3


def test_a_missing_extra_says_how_to_install_it(monkeypatch, capfd, tmp_path):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert run(["stream", "tpa", "--to", str(tmp_path / "a.parquet")]) == 2
    assert "pip install 'graph-streamgen[parquet]'" in capfd.readouterr().err


def test_a_closed_pipe_is_a_normal_end():
    with launch("stream", "tpa", "--seed", 1) as process:
        assert json.loads(process.stdout.readline())["id"] == 0
        process.stdout.close()
        assert (process.wait(120), process.stderr.read()) == (0, b"")


@pytest.mark.parametrize(
    ("number", "extension", "rate"),
    [(signal.SIGINT, "jsonl", "1e9"), (signal.SIGTERM, "avro", "0.01"), (signal.SIGTERM, "avro", "55k")],
)
def test_a_signal_drains_and_ends_on_a_whole_record(number, extension, rate, tmp_path):
    path, summary = tmp_path / f"edges.{extension}", tmp_path / "summary.json"
    with launch("stream", "tpa", "--rate", rate, "--to", path, "--summary", summary) as process:
        wait_for(lambda: path.exists() and len(read_ids(path, whole=False)) > 0, "the first edge")
        process.send_signal(number)
        assert process.wait(60) == 128 + number
        assert b"interrupted" in process.stderr.read()
    assert read_ids(path, whole=True) == list(range(json.loads(summary.read_text())["edges"]))


def read_ids(path, whole):
    with path.open("rb") as file, contextlib.suppress(*(() if whole else (ValueError, EOFError))):
        rows = fastavro.reader(file) if path.suffix == ".avro" else map(json.loads, file)
        return [row["id"] for row in (rows if whole else [next(rows, None)]) if row]
    return []


def test_a_second_signal_ends_a_run_that_cannot_drain():
    with launch("stream", "tpa") as process:
        process.stdout.read(20_000_000)  # and no more, in the middle of a batch
        process.send_signal(signal.SIGINT)
        time.sleep(1)
        assert process.poll() is None
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 130


def test_a_signal_that_is_passed_on_twice_counts_once(monkeypatch):
    """As `timeout` does, to the process and to its group."""
    now, exits, signals = [100.0], [], Signals()
    monkeypatch.setattr("streamgen.cli.signals.time", SimpleNamespace(monotonic=lambda: now[0]))
    monkeypatch.setattr("streamgen.cli.signals.os", SimpleNamespace(_exit=exits.append))
    signals.drain = lambda: True
    for now[0] in (100.0, 100.001):
        signals._handle(signal.SIGTERM, None)
    assert (signals.exit_code, exits) == (143, [])
    now[0] = 100.3
    signals._handle(signal.SIGINT, None)
    assert exits == [130]


def test_a_full_disk_fails_and_leaves_whole_records(tmp_path):
    assert "No space left" in cli("stream", "tpa", "--to", "/dev/full", status=1).stderr
    path = tmp_path / "edges.jsonl"
    limit = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (5_000_000, 5_000_000))  # noqa: E731
    assert (
        "cannot write"
        in cli("stream", "tpa", "--to", path, "--batch-size", 1000, status=1, preexec_fn=limit).stderr
    )
    ids = read_ids(path, whole=True)
    assert ids == list(range(len(ids))) != []


def test_the_memory_limit_stops_cleanly_and_says_why(tmp_path):
    path = tmp_path / "edges.avro"
    cli("stream", "tpa", "--edges", 5, "--to", path)  # compiles, which takes memory of its own
    words = ["stream", "tpa", "--alpha", 1e4, "--to", path, "--overwrite", "--max-memory"]
    limit = 20 + int(re.search(r"needs (\d+) MB", cli(*words, "100MB", status=1).stderr)[1])
    done = cli(*words, f"{limit}MB", status=1)
    assert f"--max-memory is {limit} MB" in done.stderr
    with path.open("rb") as file:
        count = sum(block.num_records for block in fastavro.block_reader(file))
    assert count > 100_000 and f"{count:,} edges" in done.stderr


def test_a_terminal_shows_progress_and_is_spared_binary():
    leader, follower = pty.openpty()
    words = [*COMMAND, "stream", "tpa", "--rate", "1k", "--edges", "100k", "--to", os.devnull]
    with subprocess.Popen(
        words, stderr=follower, env=os.environ | {"TERM": "xterm", "COLUMNS": "120"}
    ) as process:
        screen = bytearray()

        def shows_progress():
            screen.extend(os.read(leader, 65536) if select.select([leader], [], [], 0)[0] else b"")
            return b"edges/s" in screen and b"%" in screen

        wait_for(shows_progress, "a progress line")
        process.kill()
    assert subprocess.run([*COMMAND, "stream", "tpa", "--format", "avro"], stdout=follower).returncode == 2
    os.close(leader)
    os.close(follower)
