"""Real ranks, under mpiexec."""

import json
import os
import sys

import pytest

from streamgen import MODELS, Copy
from streamgen.core.memory import physical_memory
from tests.backfill.launching import FIXED, digests, on_ranks, run, write
from tests.support import START, cli

# One launch writes every case, because starting ranks costs more than these backfills do.
WRITE_ALL = """
import json, sys
from streamgen import MODELS, backfill
for out, (name, parameters, options) in json.loads(sys.argv[1]).items():
    backfill.write(MODELS[name](**parameters), out=out, **options)
"""
CASES = {
    "plain": ("copy", {}, {"nodes": 5000, "shard_edges": 3001}),
    "two-shards": ("copy", {}, {"nodes": 500, "shard_edges": 1000, "format": "parquet", "workers": 2}),
    "gnp": ("gnp", {"nodes": 300, "p": 0.1}, {"shard_edges": 500, "properties": "w=uniform:0,1"}),
    "kronecker": ("kronecker", {"scale": 10}, {"shard_edges": 300}),
    "sequential": ("watts-strogatz", {"nodes": 300}, {"shard_edges": 250}),
}
SIMPLE = {
    "many-segments": ({}, {"nodes": 5000, "shard_edges": 3001, "segment_edges": 1500}),
    "one-shard": ({"x": 3}, {"edges": 2000, "segment_edges": 400}),
    "fewer-nodes-than-ranks": ({"x": 2}, {"nodes": 30, "shard_edges": 7, "segment_edges": 4}),
    "only-copies": ({"p": 0}, {"nodes": 200, "shard_edges": 300, "segment_edges": 300}),
    "wide": ({"x": 64}, {"nodes": 400, "shard_edges": 5000, "segment_edges": 15_000}),
    "all-head": ({}, {"nodes": 100, "shard_edges": 100}),
    "default-segments": ({}, {"nodes": 200_000, "shard_edges": 300_001}),
}
for scheme in ("rrp", "scp", "lcp"):
    for name, (parameters, options) in SIMPLE.items():
        CASES[f"{name}-{scheme}"] = "copy", parameters | {"simple": True}, options | {"partition": scheme}


@pytest.fixture(scope="module")
def without_mpi(tmp_path_factory):
    root = tmp_path_factory.mktemp("alone")
    for out, (name, parameters, options) in CASES.items():
        write(MODELS[name](**parameters), root / out, **options)
    return digests(root)


@pytest.mark.parametrize("ranks", [1, 2, 3, 5])
@pytest.mark.slow
def test_the_bytes_do_not_depend_on_the_ranks(ranks, without_mpi, tmp_path):
    fixed = {"seed": 1, "start": START}
    cases = {out: (name, parameters, options | fixed) for out, (name, parameters, options) in CASES.items()}
    run(on_ranks(ranks, json.dumps(cases), program=[sys.executable, "-c", WRITE_ALL]), cwd=tmp_path)
    assert digests(tmp_path) == without_mpi


@pytest.mark.slow
def test_ranks_agree_on_a_drawn_seed_and_speak_once(tmp_path):
    words = ["copy", "--nodes", 3000, "--simple", "--segment-edges", 1000, "--shard-edges", 2000]
    told = run(on_ranks(3, *words, "--out", tmp_path / "ranks")).stderr
    assert (
        told.count("11,984 edges, 3,000 nodes")
        == told.count("--seed")
        == told.count("requests between ranks")
        == 1
    )
    manifest = json.loads((tmp_path / "ranks/manifest.json").read_text())
    drawn = {name: manifest[name] for name in ("seed", "start", "end")}
    write(Copy(simple=True), tmp_path / "alone", nodes=3000, shard_edges=2000, **drawn)
    assert digests(tmp_path / "ranks") == digests(tmp_path / "alone")


@pytest.mark.slow
def test_the_progress_of_rank_0_counts_every_ranks_edges(tmp_path):
    program = """
from streamgen import Copy
from streamgen.backfill import options, run
from streamgen.backfill.mpi import launcher
spec = options.BackfillSpec.from_options({"edges": 900, "shard_edges": 100, "out": "out"}, model=Copy())
backfill = run.BackfillRun(launcher.join_job())
backfill.execute(lambda: spec)
assert backfill.progress == (900, 900), backfill.progress
"""
    run(on_ranks(3, program=[sys.executable, "-c", program]), cwd=tmp_path)


@pytest.mark.slow
def test_a_usage_error_is_told_once(tmp_path):
    done = run(on_ranks(3, "copy", "--nodes", "many", "--out", tmp_path), succeeds=False)
    assert done.returncode == 2 and done.stderr.count("--nodes many") == 1


@pytest.mark.parametrize("simple", [[], ["--simple"]])
@pytest.mark.slow
def test_a_failing_rank_ends_the_job_with_its_message(simple, tmp_path):
    """Rank 1 is started in another directory, as if its host lacked the shared file system."""
    (tmp_path / "elsewhere").mkdir()
    command = on_ranks(1, "copy", "--nodes", 3000, "--shard-edges", 2000, "--out", "out", *FIXED, *simple)
    done = run([*command, ":", "-wdir", "elsewhere", *command[1:]], succeeds=False, cwd=tmp_path)
    assert "rank 1: cannot write out/edges/part-00001.avro: No such file" in done.stderr
    assert not (tmp_path / "out/manifest.json").exists()


@pytest.mark.slow
def test_refuses_to_run_under_mpiexec_without_mpi4py(tmp_path):
    (tmp_path / "mpi4py.py").write_text("raise ModuleNotFoundError(\"No module named 'mpi4py'\")")
    hidden = os.environ | {"PYTHONPATH": str(tmp_path)}
    words = ["copy", "--nodes", 100, "--out", tmp_path / "out"]
    assert "graph-streamgen[mpi]" in run(on_ranks(2, *words), succeeds=False, env=hidden).stderr
    assert not (tmp_path / "out").exists()
    cli("backfill", *words, env=hidden)


def test_refuses_the_launcher_of_another_mpi(tmp_path):
    words = ["backfill", "copy", "--nodes", 100, "--out", tmp_path]
    done = cli(*words, status=2, env=os.environ | {"SLURM_STEP_NUM_TASKS": "4"})
    assert "started 4 processes, but MPI sees 1" in done.stderr


@pytest.mark.parametrize(
    "variables",
    [
        {"PMI_SIZE": "1", "OMPI_COMM_WORLD_SIZE": "2"},
        {"SLURM_STEP_NUM_TASKS": "1", "MV2_COMM_WORLD_SIZE": "2"},
    ],
)
def test_an_outer_launchers_size_of_one_is_not_trusted(variables, tmp_path):
    done = cli("backfill", "copy", "--nodes", 100, "--out", tmp_path, status=2, env=os.environ | variables)
    assert "started 2 processes, but MPI sees 1" in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("limit", [[], ["--max-memory", "1000TB"]])
def test_the_ranks_of_a_host_share_its_memory(limit, tmp_path):
    edges = physical_memory() * 3 // 2 // 8  # half of the host for each of three ranks
    done = run(on_ranks(3, "copy", "--simple", "--edges", edges, "--out", tmp_path, *limit), succeeds=False)
    assert done.returncode == 2 and "share of the host" in done.stderr
