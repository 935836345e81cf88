import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from benchmarks.harness import Ratio, Result, Suite

_IN_MEMORY = "/dev/shm" if os.path.isdir("/dev/shm") else None
_BYTES_AN_EDGE = 22  # in Avro, where ids have 12 digits
_SHARDS = 20


def backfill(edges: int, ranks: int, *options: str) -> tuple[int, float]:
    """The real command, by the time that it reports. Shards are deleted as they appear, to bound the space."""
    programs = Path(sys.executable).parent
    binding = ["-bind-to", "core"] if ranks > 1 else []
    with tempfile.TemporaryDirectory(dir=_IN_MEMORY) as out:
        command = [
            programs / "mpiexec",
            "-n",
            ranks,
            *binding,
            programs / "streamgen",
            "backfill",
            "copy",
            *options,
        ]
        command += ["--edges", edges, "--shard-edges", edges // _SHARDS, "--seed", 1, "--out", out]
        with subprocess.Popen(list(map(str, command)), stderr=subprocess.PIPE, text=True) as job:
            while True:
                try:
                    told = job.communicate(timeout=2)[1]
                    break
                except subprocess.TimeoutExpired:
                    for shard in Path(out).glob("edges/part-*"):
                        shard.unlink()
    seconds = re.search(r"took ([\d.]+) s", told)
    if job.returncode or not seconds:
        raise RuntimeError(told)
    return edges, float(seconds[1])


def findings(results: Mapping[str, Result]) -> list[str]:
    small, large = results["two ranks"], results["two ranks, ten times the edges"]
    minutes = 1e12 / (large.rate / 2 * 256) / 60
    return [
        f"A rank's peak memory is {small.peak_bytes / 1e6:,.0f} MB at {small.count:,} edges, and "
        f"{large.peak_bytes / 1e6:,.0f} MB at {large.count:,}.",
        f"**A projection, not a measurement:** ranks of plain `copy` exchange no edges, so if each of 256 kept "
        f"the rate of these two, 10^12 edges would take {minutes:.1f} minutes. They would fill about "
        f"{_BYTES_AN_EDGE} TB as Avro, at {_BYTES_AN_EDGE * 1e3 / minutes / 60:,.0f} GB/s, so expect the file "
        "system to set the pace.",
    ]


@contextmanager
def suite(scale: float) -> Iterator[Suite]:
    edges = int(1e8 * scale)
    alone = ("--workers", "1")
    yield Suite(
        "Backfill",
        {
            "one rank": partial(backfill, edges, 1, *alone),
            "two ranks": partial(backfill, edges, 2),
            "two threads": partial(backfill, edges, 1, "--workers", "2"),
            "two ranks, ten times the edges": partial(backfill, 10 * edges, 2),
            "--simple, one rank": partial(backfill, edges // 2, 1, "--simple"),
            "--simple, two ranks": partial(backfill, edges // 2, 2, "--simple"),
        },
        [
            Ratio("two ranks", "one rank"),
            Ratio("two threads", "one rank"),
            Ratio("--simple, two ranks", "--simple, one rank"),
        ],
        f"`mpiexec -n P -bind-to core streamgen backfill copy` into {_SHARDS} Avro shards in /dev/shm, from the "
        "first edge to the manifest: generating, encoding, SHA-256 and writing, without start-up. One rank "
        "of `--simple` runs the sequential algorithm, with no messages.",
        findings=findings,
    )
