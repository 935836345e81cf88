import json
from pathlib import Path

import pytest

from streamgen.cli.main import run

EXAMPLES = sorted((Path(__file__).parents[2] / "examples").glob("*.toml"))
SCENARIO = """# café
model = "tpa"
avg-degree = 4
edges = "1k"
seed = 1
start = 2030-01-01T00:00:00Z
rate = 500
speed = "max"
late = "0.1,1s"
max_fitness = 9

[property]
kind = "choice:thé,b"
"""
FLAGS = "--avg-degree 4 --edges 1k --seed 1 --start 2030-01-01 --rate 500 --speed max"
FLAGS += " --late 0.1,1s --max-fitness 9"


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32"])
def test_a_scenario_equals_its_flags_however_it_is_saved(encoding, newline, tmp_path, capfd):
    (tmp_path / "s.toml").write_text(SCENARIO, encoding, newline=newline)
    assert run(["run", str(tmp_path / "s.toml")]) == 0
    from_file = capfd.readouterr().out
    assert run(["stream", "tpa", *FLAGS.split(), "--property", "kind=choice:thé,b"]) == 0
    assert from_file == capfd.readouterr().out
    assert from_file.count("\n") == 1000


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'model = "tpa"\nalpah = 3', "did you mean alpha"),
        (b'modle = "tpa"', "names no model"),
        (b'model = "tap"', "did you mean tpa"),
        (b'model = "tpa"\nedges = 10k', "line 2"),
        (b'model = "tpa"\nsimple = "yes"', "true or false"),
        (b'model = "tpa"\n# caf\xe9', "line 2 is not valid utf-8"),
        (b'model = "tpa"\nmax-fitness = 2\nmax_fitness = 3', "twice"),
        (b'command = "stats"', "stream, backfill, load, replay"),
    ],
)
def test_mistakes_are_named(content, message, tmp_path, capfd):
    (tmp_path / "s.toml").write_bytes(content)
    assert run(["run", str(tmp_path / "s.toml")]) == 2
    assert message in capfd.readouterr().err


def test_a_scenario_can_backfill_and_replay(tmp_path, capfd, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("fill.toml").write_text('command = "backfill"\nmodel = "copy"\nnodes = 104\nout = "history"')
    Path("play.toml").write_text('command = "replay"\ninput = "history"\nspeed = "max"')
    assert run(["run", "fill.toml"]) == run(["run", "play.toml"]) == 0
    assert capfd.readouterr().out.count("\n") == 400


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_the_examples_run(example, capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run(["run", str(example), "--edges", "500", "--speed", "max"]) == 0
    assert {json.loads(line)["id"] for line in capfd.readouterr().out.splitlines()} == set(range(500))
