import os
import resource
import signal
import subprocess
from pathlib import Path

import pytest

from streamgen import TPA, Copy, UsageError
from streamgen.backfill import load_manifest
from streamgen.backfill.directory import Directory
from streamgen.core.units import iso_time
from tests.backfill.launching import FIXED, digests, on_ranks, run, write
from tests.support import cli, wait_for

SMALL = {"nodes": 500, "shard_edges": 500}


def identities(out):
    return {path.name: path.stat().st_ino for path in out.glob("edges/part-*")}


def rank_processes(parent):
    """The Python processes below a launcher."""
    tasks = Path(f"/proc/{parent}/task").glob("*/children")
    children = [int(child) for task in tasks for child in task.read_text().split()]
    own = [child for child in children if "python" in Path(f"/proc/{child}/comm").read_text()]
    return own or [rank for child in children for rank in rank_processes(child)]


@pytest.mark.parametrize("simple", [False, True])
@pytest.mark.slow
def test_after_a_rank_is_killed_the_same_command_gives_the_same_bytes(simple, tmp_path):
    out = tmp_path / "killed"
    # No seed and no times: the rerun must find them. A slow codec leaves time for the kill.
    words = ["copy", "--edges", "400k", "--shard-edges", "10k", "--codec", "xz", "--out", out]
    command = on_ranks(2, *words, *["--simple"] * simple)
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as job:
        wait_for(lambda: len(identities(out)) >= 2, "the first shards")
        os.kill(max(rank_processes(job.pid)), signal.SIGKILL)
        assert job.wait(120) != 0
    finished = identities(out)
    assert len(finished) < 40
    with pytest.raises(UsageError, match="not finished"):
        load_manifest(out)

    assert f"{len(finished)} of 40 parts were finished earlier" in run(command).stderr
    assert finished.items() < identities(out).items()
    history = load_manifest(out).history
    drawn = {"seed": history.seed, "start": iso_time(history.start), "end": iso_time(history.end)}
    write(Copy(simple=simple), tmp_path / "calm", edges="400k", shard_edges="10k", codec="xz", **drawn)
    assert digests(out) == digests(tmp_path / "calm")


@pytest.mark.parametrize("overwrite", [False, True])
@pytest.mark.parametrize("lost", [0, 3, None])
def test_a_growth_model_carries_on(lost, overwrite, tmp_path, monkeypatch):
    options = {"edges": 2000, "shard_edges": 500, "overwrite": overwrite}
    write(TPA(), tmp_path / "calm", **options)
    out = tmp_path / "crashed"
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(Directory, "finish", lambda *_: 1 / 0)
        write(TPA(), out, **options)
    if lost is not None:
        (out / f"edges/part-0000{lost}.avro").rename(out / f"edges/.part-0000{lost}.avro.tmp")
    assert write(TPA(), out, **options).edges == (0 if lost is None else 500)
    assert digests(out) == digests(tmp_path / "calm")


def test_a_rerun_repairs_a_finished_backfill_and_otherwise_changes_nothing(tmp_path):
    write(Copy(), tmp_path, **SMALL)
    whole = digests(tmp_path)
    assert write(Copy(), tmp_path, **SMALL, seed=None, start=None).edges == 0
    (tmp_path / "edges/part-00000.avro").unlink()
    damaged = tmp_path / "edges/part-00002.avro"
    damaged.write_bytes(damaged.read_bytes()[::-1])
    assert write(Copy(), tmp_path, **SMALL).edges == 1000
    assert digests(tmp_path) == whole


@pytest.mark.parametrize(
    ("model", "change", "words"),
    [
        (TPA(), {}, "model is copy, not tpa"),
        (Copy(x=5), {}, "--x is 4, not 5"),
        (Copy(), {"seed": 2}, "--seed is 1, not 2"),
        (Copy(), {"nodes": 100}, "--nodes is 500, not 100"),
        (Copy(), {"format": "csv"}, "--format is avro, not csv"),
        (Copy(), {"codec": "xz"}, "--codec is unset, not xz"),
        (Copy(), {"end": "2031-01-01"}, "--end is 2030-01-31"),
        (Copy(), {"shard_edges": 900}, "--shard-edges is 500"),
        (Copy(), {"properties": "w=int:1,2"}, "--property is unset"),
    ],
)
def test_another_spec_is_refused_unless_it_may_overwrite(model, change, words, tmp_path):
    write(Copy(), tmp_path / "out", **SMALL)
    before = digests(tmp_path / "out")
    with pytest.raises(UsageError, match=words):
        write(model, tmp_path / "out", **SMALL | change)
    assert digests(tmp_path / "out") == before
    write(model, tmp_path / "out", **SMALL | change, overwrite=True)
    write(model, tmp_path / "fresh", **SMALL | change)
    assert digests(tmp_path / "out") == digests(tmp_path / "fresh")


@pytest.mark.parametrize(
    ("name", "words"), [("notes.txt", "other files"), ("manifest.json", "not a streamgen")]
)
def test_other_peoples_files_are_left_alone(name, words, tmp_path):
    (tmp_path / name).write_text("{}")
    with pytest.raises(UsageError, match=words):
        write(Copy(), tmp_path, **SMALL, overwrite=True)
    with pytest.raises(UsageError, match="Not a directory"):
        write(Copy(), tmp_path / name, **SMALL)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["{}"]


def test_two_runs_cannot_share_a_directory(tmp_path):
    first = Directory(str(tmp_path))
    first.earlier()
    with pytest.raises(UsageError, match="another backfill is writing"):
        write(Copy(), tmp_path, **SMALL)
    first.release()


def test_a_failed_write_leaves_no_part_of_a_shard_and_no_claim_on_the_directory(tmp_path):
    write(Copy(), tmp_path / "compiled", **SMALL)
    words = ["backfill", "copy", "--nodes", "100k", "--out", tmp_path / "out", *FIXED]
    failed = cli(
        *words, status=1, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6))
    )
    assert "part-00000.avro: File too large" in failed.stderr
    assert list(digests(tmp_path / "out")) == ["unfinished.json"]
    assert write(Copy(), tmp_path / "out", **SMALL).edges == 1984
