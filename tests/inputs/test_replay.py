import csv
import gzip
import json
import signal
import time
from pathlib import Path

import numpy as np
import pytest

import streamgen
from streamgen import TPA, UsageError, backfill
from streamgen.inputs.options import ReadOptions
from streamgen.inputs.replay.model import Replay
from streamgen.models.base import Setup
from tests.support import START, START_MS, cli, columns, launch, wait_for

FIRST = 1_700_000_000_000
UNSORTED = "30,10,1700000002\n10,20,1700000000\n20,30,1700000002\n50,10,1700000000.5\n"
PAIRS = [(10, 20), (50, 10), (30, 10), (20, 30)]
OFFSETS = [0, 500, 2000, 2000]


def replay_of(content, **reading):
    Path("calls.csv").write_text(content)
    return Replay(input="calls.csv", reading=ReadOptions(**reading))


@pytest.mark.parametrize(
    ("options", "times"),
    [
        ({}, [FIRST + offset for offset in OFFSETS]),
        ({"start": START}, [START_MS + offset for offset in OFFSETS]),
        ({"start": START, "rate": 10}, [START_MS + 100 * n for n in range(4)]),
        ({"edges": 3}, [FIRST + offset for offset in OFFSETS[:3]]),
        ({"duration": "2s"}, [FIRST, FIRST + 500]),
    ],
    ids=str,
)
def test_edges_come_in_time_order_with_their_own_times_or_new_ones(options, times):
    expected = [(*pair, ts, n) for n, (pair, ts) in enumerate(zip(PAIRS, times, strict=False))]
    assert list(streamgen.edges(replay_of(UNSORTED), speed="max", batch_size=3, **options)) == expected


def test_own_timing_is_waited_for_at_the_speed_asked():
    model = replay_of("1,2,1700000000\n2,3,1700003600\n")
    began = time.monotonic()
    assert [edge.ts for edge in streamgen.edges(model, speed=7200)] == [FIRST, FIRST + 3_600_000]
    assert 0.5 <= time.monotonic() - began < 60


def test_a_file_with_no_time_keeps_its_order_and_takes_the_clock():
    model, before = replay_of("5 6\n1 2\n"), time.time() * 1000 - 1
    assert list(streamgen.edges(model, start=START)) == [(5, 6, START_MS, 0), (1, 2, START_MS + 1, 1)]
    assert all(before <= edge.ts <= time.time() * 1000 + 1 for edge in streamgen.edges(model))
    with pytest.raises(UsageError, match="--rate"):
        list(streamgen.edges(model, speed=10))


def test_effects_follow_the_recorded_times():
    events = streamgen.edges(replay_of(UNSORTED), speed="max", ttl="1s", properties=["n=int:7,7"])
    assert [(each.id, each.ts - FIRST, each.op, each.n) for each in events] == [
        (0, 0, "add", 7),
        (1, 500, "add", 7),
        (0, 1000, "delete", 7),
        (1, 1500, "delete", 7),
        (2, 2000, "add", 7),
        (3, 2000, "add", 7),
    ]


def test_a_disordered_stream_is_replayed_as_the_model_made_it(caplog):
    stream = {"edges": 3000, "seed": 1, "rate": "10k", "start": START, "speed": "max"}
    streamgen.publish(TPA(), to="edges.txt", late="0.3,100ms", duplicates=0.1, ttl="50ms", **stream)
    assert list(streamgen.edges(Replay(input="edges.txt"), speed="max")) == list(
        streamgen.edges(TPA(), **stream)
    )
    assert "Deletes left out" in caplog.text and "Duplicates left out" in caplog.text


def test_the_command_reads_gzip_from_stdin_and_says_what_it_assumed():
    done = cli(
        "replay", "-", "--speed", "max", "--summary", "summary.json", input=gzip.compress(UNSORTED.encode())
    )
    assert [tuple(json.loads(line).values())[:2] for line in done.stdout.splitlines()] == PAIRS
    assert "stdin: times are seconds" in done.stderr and "sorted" in done.stderr
    assert json.loads(Path("summary.json").read_text())["nodes"] == 4


def test_a_bad_row_stops_the_command_before_any_output():
    replay_of(UNSORTED + "1,,1700000003\n")
    assert "calls.csv: line 5: dst is empty" in cli("replay", "calls.csv", "--to", "out.csv", status=2).stderr
    assert not Path("out.csv").exists()


@pytest.mark.slow
@pytest.mark.parametrize("effects", [[], ["--late", "0.2,1s", "--ttl", "1s"]], ids=["plain", "effects"])
def test_a_killed_replay_resumes_to_the_same_bytes(effects):
    replay_of("".join(f"{n},{n // 2},{1_700_000_000 + n / 10}\n" for n in range(3000)))
    command = ["replay", "calls.csv", "--seed", "1", *effects]
    resumable = [*command, "--to", "out.jsonl", "--checkpoint", "progress"]
    with launch(*resumable) as process:
        wait_for(
            lambda: Path("progress").exists() and json.loads(Path("progress").read_text())["position"],
            "progress",
        )
        process.send_signal(signal.SIGKILL)
    assert "resuming" in cli(*resumable, "--speed", "max").stderr
    assert Path("out.jsonl").read_bytes() == cli(*command, "--speed", "max").stdout


@pytest.mark.parametrize("position", [10, 1500, 3100, 5000])
def test_a_resumed_backfill_does_not_read_the_shards_that_it_skips(position):
    shards = backfill.write(TPA(), out="history", edges=5000, seed=1, shard_edges=1000).manifest.shards
    whole = columns(Replay(input="history"), start=None)
    for shard in shards[1 : min(position // 1000, 4)]:
        Path("history", shard.path).write_bytes(bytes(shard.bytes))
    source = Replay(input="history").start(Setup(0))
    source.skip_to(position, lambda _: None)
    assert (source.position, source.finished) == (position, position == 5000)
    if not source.finished:
        src, dst = np.empty((2, 5), np.int64)
        assert source.fill(src, dst) == 5
        assert np.array_equal(src, whole["src"][position:][:5])
        assert np.array_equal(source.times(position, 5), whole["ts"][position:][:5])


def test_text_ids_are_numbered_in_time_order_and_stay_text_in_the_map():
    model = replay_of('from,to,time\n=1+1,"Lee, Ann",2\n007,\'x,1\n')
    assert [edge[:2] for edge in streamgen.edges(model, speed="max")] == [(0, 1), (2, 3)]
    with open("calls.ids.csv") as file:
        assert list(csv.reader(file)) == [
            ["id", "name"],
            ["0", "'007"],
            ["1", "''x"],
            ["2", "'=1+1"],
            ["3", "Lee, Ann"],
        ]


def test_a_different_id_map_is_never_replaced():
    for _ in range(2):
        list(streamgen.edges(replay_of("a,b\n")))
    with pytest.raises(UsageError, match=r"calls\.ids\.csv exists.*--id-map"):
        list(streamgen.edges(replay_of("b,c\n")))
    list(streamgen.edges(replay_of("b,c\n", id_map="other.csv")))
    assert Path("calls.ids.csv").read_text() == "id,name\n0,a\n1,b\n"
    assert Path("other.csv").read_text() == "id,name\n0,b\n1,c\n"


def test_a_backfills_seed_gives_its_properties_again(caplog):
    options = {"seed": 5, "properties": ["x=normal:0,1"]}
    history = backfill.write(TPA(), out="history", edges=100, **options).manifest.history
    replayed = columns(Replay(input="history"), start=None, **options)
    assert np.array_equal(replayed["x"], np.concatenate([batch["x"] for batch in history.batches()]))
    assert "--seed 5 with the same --property" in caplog.text
