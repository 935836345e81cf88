"""Running backfills, alone and under a real mpiexec, and reading what they wrote."""

import csv
import hashlib
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

from streamgen import backfill
from tests.support import COMMAND, START, unavailable

FIXED = ("--seed", 1, "--start", START)


def write(model, out, **options):
    return backfill.write(model, out=out, **{"seed": 1, "start": START} | options)


def on_ranks(ranks, *words, program=(*COMMAND, "backfill")):
    mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")
    if not mpiexec:
        unavailable("needs mpiexec: pip install mpich")
    return list(map(str, [mpiexec, "-n", ranks, *program, *words]))


def run(command, succeeds=True, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
    assert (done.returncode == 0) == succeeds and "Traceback" not in done.stderr, done.stderr
    return done


def digests(directory):
    """Of every file, hidden ones too."""
    files = (path for path in Path(directory).rglob("*") if path.is_file())
    return {str(path.relative_to(directory)): hashlib.sha256(path.read_bytes()).hexdigest() for path in files}


def csv_columns(directory):
    rows = []
    for shard in sorted(Path(directory).glob("edges/*.csv")):
        rows += csv.DictReader(shard.read_text().splitlines())
    return {name: np.array([int(row[name]) for row in rows]) for name in ("src", "dst", "ts", "id")}
