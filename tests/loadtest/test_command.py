"""The commands, as a user types them."""

import json
from pathlib import Path

import pytest

from streamgen.cli.main import run

SAMPLES = Path(__file__).parent.parent / "samples" / "load"
LOAD = ["load", "tpa", "--edges", "40", "--to", "graph.lbug", "--summary", "run.json"]


@pytest.fixture(autouse=True)
def in_an_empty_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("rule", "status", "said"), [("p99<1h", 0, "passed: every"), ("p99<1us", 3, "MISSED")]
)
def test_the_exit_code_is_the_verdict(rule, status, said, capfd):
    assert run([*LOAD, "--threshold", rule, "--verify", "--report", "run.html"]) == status
    printed, saved = capfd.readouterr(), json.loads(Path("run.json").read_text())
    assert said in printed.err and "the report is in run.html" in printed.err and not printed.out
    [judged] = saved["thresholds"]
    assert (judged["rule"], judged["passed"]) == (rule, not status)
    assert judged["value"] == saved["operations"]["write"]["p99_seconds"]
    assert (saved["verified"], saved["found_rate"], saved["operations"]["write"]["count"]) == (True, None, 40)


def test_a_mistyped_threshold_is_refused_before_the_database_is_opened(tmp_path, capfd):
    assert run([*LOAD, "--threshold", "p99<50"]) == 2
    assert "with its unit" in capfd.readouterr().err and not list(tmp_path.iterdir())


def test_a_scenario_is_a_load_test_if_it_says_so(capfd):
    keys = 'model = "tpa"\nedges = 40\nto = "graph.lbug"\n'
    Path("stream.toml").write_text(keys)
    assert run(["run", "stream.toml", "--verify"]) == 2
    assert 'add the line command = "load"' in capfd.readouterr().err
    Path("load.toml").write_text(f'command = "load"\nthreshold = ["p99<1us"]\n{keys}')
    assert run(["run", "load.toml", "--verify"]) == 3
    assert "40 edges; 0 wrong" in capfd.readouterr().err


def test_the_stored_summaries_are_still_drawn():
    """Never regenerate them."""
    paths = sorted(SAMPLES.glob("*.json"))
    assert [path.stem for path in paths] == ["flink", "ladybug"]
    assert run(["report", *map(str, paths), "--out", "both.html"]) == 0
    page = Path("both.html").read_text()
    for text in (
        "The search of flink",
        "The consumer&#x27;s delay",
        "p99 of round-trip",
        "the graph is right",
    ):
        assert text in page
