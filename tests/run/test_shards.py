"""The shards of a live stream add up to the stream."""

import json
import os
import signal
from collections import Counter

import pytest

import streamgen
from streamgen import TPA, Graph, UsageError
from streamgen.core.units import iso_time
from tests.backfill.launching import on_ranks, run
from tests.support import COMMAND, START, cli, launch, wait_for

PLAIN = {"edges": 1500, "seed": 1, "start": START, "rate": "5k", "speed": "max", "batch_size": 200}
EFFECTS = PLAIN | {"late": "0.2,30ms", "duplicates": 0.1, "arrivals": "poisson"}


def lines(model, path, **options):
    streamgen.publish(model, to=path, **options)
    return path.read_text().splitlines()


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (TPA(), PLAIN),
        (TPA(), EFFECTS | {"ttl": "50ms", "properties": "w=normal:0,1"}),
        (Graph.from_file("shop"), EFFECTS),
    ],
    ids=["plain", "effects", "typed"],
)
def test_the_union_of_the_shards_is_the_stream(model, options, tmp_path):
    whole = lines(model, tmp_path / "whole.jsonl", **options)
    for count in (1, 2, 3, 7):
        shards = [
            lines(model, tmp_path / f"{i}-{count}.jsonl", shard=f"{i}/{count}", **options)
            for i in range(count)
        ]
        assert sum(map(Counter, shards), Counter()) == Counter(whole)
        for shard in shards:
            own = set(shard)
            assert shard and shard == [line for line in whole if line in own]
        keys = [{(event := json.loads(line)).get("src", event["id"]) for line in shard} for shard in shards]
        assert sum(map(len, keys)) == len(set().union(*keys))


@pytest.mark.slow
def test_a_killed_shard_resumes_to_the_same_bytes(tmp_path):
    words = [
        "stream",
        "tpa",
        "--edges",
        "300k",
        "--rate",
        "20k",
        "--seed",
        1,
        "--start",
        START,
        "--ttl",
        "1s",
    ]
    files = ["--to", tmp_path / "a.csv", "--checkpoint", tmp_path / "progress"]
    with launch(*words, "--shard", "1/3", *files) as process:
        wait_for(lambda: files[3].exists() and json.loads(files[3].read_text())["position"], "progress")
        process.send_signal(signal.SIGKILL)
    assert "shard is 1/3, not 1/2" in cli(*words, "--shard", "1/2", *files, status=2).stderr
    assert "resuming after" in cli(*words, "--shard", "1/3", *files, "--speed", "max").stderr
    options = {"edges": "300k", "rate": "20k", "seed": 1, "start": START, "ttl": 1, "speed": "max"}
    assert files[1].read_text().splitlines() == lines(TPA(), tmp_path / "calm.csv", shard="1/3", **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shard": "2/2"}, "count from 0"),
        ({"shard": "0/0"}, "expected I/N"),
        ({"shard": "0/2", "seed": None}, "the same --seed"),
        ({"shard": "0/2", "start": None}, "the same --start"),
        ({"shard": "0/2", "start": "now"}, "the same --start"),
        ({"shard": "auto"}, "elsewhere give --shard I/N"),
    ],
)
def test_shards_that_could_not_agree_are_refused(options, message):
    with pytest.raises(UsageError, match=message):
        streamgen.publish(TPA(), to=os.devnull, **PLAIN | options)


def test_an_indexed_job_takes_its_completion_index(tmp_path, monkeypatch):
    monkeypatch.setenv("JOB_COMPLETION_INDEX", "2")
    with pytest.raises(UsageError, match="auto/N or STREAMGEN_SHARDS"):
        streamgen.publish(TPA(), to=tmp_path / "a.csv", shard="auto", **PLAIN)
    streamgen.publish(TPA(), to=tmp_path / "a.csv", shard="auto/3", **PLAIN)
    monkeypatch.setenv("STREAMGEN_SHARDS", "3")
    streamgen.publish(TPA(), to=tmp_path / "b.csv", shard="auto", **PLAIN)
    expected = lines(TPA(), tmp_path / "c.csv", shard="2/3", **PLAIN)
    assert (
        (tmp_path / "a-2.csv").read_text().splitlines()
        == (tmp_path / "b-2.csv").read_text().splitlines()
        == expected
    )


@pytest.mark.slow
def test_ranks_agree_on_the_seed_and_the_start_and_one_can_start_again(tmp_path):
    words = [
        "tpa",
        "--edges",
        3000,
        "--rate",
        "10k",
        "--ttl",
        "0.1s",
        "--to",
        "out.jsonl",
        "--checkpoint",
        "at.json",
    ]
    command = on_ranks(3, *words, "--shard", "auto", program=[*COMMAND, "stream"])
    run(command, cwd=tmp_path)
    for lost in ("out-1.jsonl", "at-1.json"):
        (tmp_path / lost).unlink()
    assert run(command, cwd=tmp_path).stderr.count("nothing to do") == 2
    stored = json.loads((tmp_path / "at-0.json").read_text())
    start = iso_time(stored["start"])
    options = {
        "edges": 3000,
        "rate": "10k",
        "ttl": 0.1,
        "speed": "max",
        "seed": stored["seed"],
        "start": start,
    }
    sent = [line for rank in range(3) for line in (tmp_path / f"out-{rank}.jsonl").read_text().splitlines()]
    assert sorted(sent) == sorted(lines(TPA(), tmp_path / "whole.jsonl", **options))
