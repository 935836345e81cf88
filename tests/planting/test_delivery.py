"""However a stream is cut up, sent or resumed, it has the same events, and the truth has each pattern once."""

import json
import random
import time
from pathlib import Path

import pytest

import streamgen
from streamgen import TPA
from streamgen.cli.main import run
from tests.kafka_broker import consume
from tests.planting.support import BANK, planted, read_truth, rows
from tests.sinks.kafka.support import url, wait_for_more
from tests.support import START, launch, wait_for

PLANT = "cycle:size=3-6,every=100ms,over=300ms,carry=amount"
PLAIN = {"plant": PLANT, "decoys": 0.3, "edges": 6000, "seed": 1, "start": START}
AMOUNT = {"properties": "amount=lognormal:4,1,2"}
STREAMS = {
    "plain": (TPA(), PLAIN | AMOUNT),
    "disordered": (TPA(), PLAIN | AMOUNT | {"ttl": "1s", "late": "0.3,1s", "duplicates": 0.1}),
    "typed": (BANK, PLAIN | {"plant": f"{PLANT},type=PAYS", "late": "0.3,1s", "duplicates": 0.1}),
}
WORDS = ["stream", "tpa", "--plant", PLANT, "--decoys", "0.3", "--property", AMOUNT["properties"]]
WORDS += ["--seed", "1", "--start", START, "--edges", "12k", "--rate", "2k"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def published(kind, name, **more):
    """The lines of the events, and of the truth."""
    model, options = STREAMS[kind]
    streamgen.publish(model, to=f"{name}.jsonl", truth=f"{name}.truth", **options | more)
    return [Path(f"{name}.{extension}").read_text().splitlines() for extension in ("jsonl", "truth")]


@pytest.mark.parametrize("kind", STREAMS)
def test_batch_size_and_shards_change_nothing(kind):
    events, truth = published(kind, "whole")
    assert len(truth) > 30
    assert published(kind, "small", batch_size=37) == [events, truth]
    shares = [published(kind, f"share{index}", shard=f"{index}/3", batch_size=900) for index in range(3)]
    assert all(own for _, own in shares)
    for whole, parts in zip((events, truth), zip(*shares, strict=True), strict=True):
        assert sorted(line for part in parts for line in part) == sorted(whole)


def test_batch_size_changes_nothing_across_the_planters_blocks():
    first, second = (
        planted(TPA(), "stack:every=1s,over=20s", edges=140_000, batch_size=n) for n in (9999, 1 << 20)
    )
    assert first.truth == second.truth
    assert rows(first.columns(), "src", "dst") == rows(second.columns(), "src", "dst")


@pytest.mark.parametrize("shard", [None, "1/2"])
@pytest.mark.parametrize("kind", STREAMS)
def test_a_resumed_run_completes_the_truth_whatever_a_crash_left_of_it(kind, shard, monkeypatch):
    from streamgen.run.runner import Run

    expected, write = published(kind, "whole", shard=shard), Run._write

    def stopping_early(self, batch, now):
        write(self, batch, now)
        if self.summary().events > 700:
            self.stopping.set()

    options = {"checkpoint": "progress.json", "shard": shard, "batch_size": 300}
    with monkeypatch.context() as patched:
        patched.setattr(Run, "_write", stopping_early)
        for kept in (1.0, 0.6):  # the second time, it ends within a line
            _, truth = published(kind, "parts", **options)
            assert truth == expected[1][: len(truth)] != expected[1]
            text = Path("parts.truth").read_bytes()
            Path("parts.truth").write_bytes(text[: int(kept * len(text))])
    assert published(kind, "parts", **options) == expected


def test_a_checkpoint_of_other_patterns_is_refused(capfd):
    words = [*WORDS, "--speed", "max", "--to", "edges.csv", "--checkpoint", "progress.json"]
    assert run(words) == 0
    assert run([*words, "--decoys", "0.2"]) == 2
    assert "of another stream, whose decoys is 0.3" in capfd.readouterr().err


def test_a_scenario_plants_as_the_flags_do():
    Path("ring.toml").write_text(
        f'model = "tpa"\nseed = 1\nstart = "{START}"\nedges = 6000\ndecoys = 0.3\n'
        'to = "s.jsonl"\ntruth = "s.truth"\nproperty = { amount = "lognormal:4,1,2" }\n'
        '[[plant]]\nshape = "cycle"\nsize = "3-6"\nevery = "100ms"\nover = "300ms"\ncarry = "amount"\n'
    )
    assert run(["run", "ring.toml"]) == 0
    assert [Path(name).read_text().splitlines() for name in ("s.jsonl", "s.truth")] == published(
        "plain", "flags"
    )


@pytest.mark.slow
def test_a_load_test_plants_and_verifies():
    plant = "cycle:type=PAYS,every=200ms,over=150ms,carry=amount"
    summary = streamgen.load(
        BANK, plant=plant, edges=1500, rate="2k", seed=1, to="g.lbug", truth="t.jsonl", verify=True
    )
    assert summary.verified is True and summary.edges == 1500
    assert len(read_truth("t.jsonl")) >= 2


def killed(words, has_begun, times):
    moments = random.Random(1)
    for _ in range(times):
        with launch(*words) as process:
            has_begun(process)
            time.sleep(moments.uniform(0.3, 1.3))
            process.kill()
    assert run([*words, "--speed", "max"]) == 0


@pytest.mark.slow
def test_kills_leave_each_pattern_in_the_file_once():
    assert run([*WORDS, "--speed", "max", "--to", "whole.csv", "--truth", "whole.jsonl"]) == 0

    def has_begun(process):
        stamp = lambda: Path("e.csv").exists() and Path("e.csv").stat().st_mtime_ns  # noqa: E731
        before = stamp()
        wait_for(lambda: stamp() != before or process.poll() is not None, "edges")

    killed([*WORDS, "--to", "e.csv", "--truth", "t.jsonl", "--checkpoint", "c.json"], has_begun, 3)
    assert Path("e.csv").read_bytes() == Path("whole.csv").read_bytes()
    assert Path("t.jsonl").read_bytes() == Path("whole.jsonl").read_bytes()


def test_kills_of_exactly_once_shards_leave_each_pattern_in_the_topic_once(kafka, topic):
    assert run([*WORDS, "--speed", "max", "--to", "whole.jsonl", "--truth", "truth.jsonl"]) == 0
    truth = url(kafka, f"{topic}-truth")
    words = [*WORDS, "--to", url(kafka, topic), "--format", "jsonl", "--partitions", "2", "--exactly-once"]
    words += ["--truth", truth]
    killed([*words, "--shard", "0/2"], lambda process: wait_for_more(kafka, topic, process, 5), 3)
    assert run([*words, "--shard", "1/2", "--speed", "max"]) == 0
    for name, path in ((topic, "whole.jsonl"), (f"{topic}-truth", "truth.jsonl")):
        found = [json.loads(message.value()) for message in consume(kafka, name)]
        assert sorted(found, key=str) == sorted(read_truth(path), key=str)
    result = streamgen.score(truth, truth)
    assert (result.recall, result.precision) == (1, 1) and result.planted > 20
    with pytest.raises(streamgen.UsageError, match="no such topic"):
        streamgen.score(truth, url(kafka, f"{topic}-alerts"))
