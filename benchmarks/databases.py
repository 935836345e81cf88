"""python -m benchmarks.databases: one load test, the same on Neo4j, FalkorDB and Ladybug."""

import argparse
import json
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any

from benchmarks.page import report
from streamgen.loadtest.wording import amount, seconds_text
from tests.falkordb_server import LocalFalkorDB
from tests.neo4j_server import LocalNeo4j

COMMAND = [sys.executable, "-m", "streamgen"]
SECONDS, WARM_UP = 40, 25


def targets(folder: Path) -> Iterator[tuple[str, str]]:
    """Each server runs only for its own turn."""
    with LocalNeo4j(quick=False) as neo4j:
        yield "Neo4j", neo4j.url
    with LocalFalkorDB() as falkor:
        yield "FalkorDB", falkor.url("bank")
    yield "Ladybug", str(folder / "bank.lbug")


def table(runs: dict[str, Any]) -> str:
    rows = {"writes a second": [amount(run["operations"]["write"]["rate"]) for run in runs.values()]}
    for name in next(iter(runs.values()))["operations"]:
        figures = [run["operations"][name] for run in runs.values()]
        rows[f"`{name}`, p50 / p99"] = [
            f"{seconds_text(each['p50_seconds'])} / {seconds_text(each['p99_seconds'])}" for each in figures
        ]
    rows["errors"] = [
        f"{sum(each['errors'] for each in run['operations'].values()):,}" for run in runs.values()
    ]
    rows["edges read back"] = [f"{run['verification']['edges']:,}" for run in runs.values()]
    rows["wrong answers"] = [f"{run['verification']['wrong']:,}" for run in runs.values()]
    if any(run["bottleneck"] for run in runs.values()):
        rows["held back by streamgen"] = ["yes" if run["bottleneck"] else "no" for run in runs.values()]
    lines = [f"| | {' | '.join(runs)} |", "|---|" + "--:|" * len(runs)]
    return "\n".join(lines + [f"| {name} | {' | '.join(cells)} |" for name, cells in rows.items()]) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1.0, help="of the duration, for a quick look")
    parser.add_argument("--report", metavar="FILE.html", help="also draw the three runs side by side")
    parser.add_argument("--write", action="store_true")
    args = parser.parse_args()
    if args.write and args.scale != 1:
        parser.error("--write is for full-size runs")
    words = ["load", "graph", "payments", "--seed", "1", "--rate", "300", "--reads", "30", "--verify"]
    words += [
        "--catch-up",
        "max",
        "--bolt-timeout",
        "2m",
    ]  # Java is slow at first, and must recover in the warm-up
    words += ["--duration", f"{SECONDS * args.scale:g}s", "--warm-up", f"{WARM_UP * args.scale:g}s"]
    with tempfile.TemporaryDirectory() as scratch:
        saved = {}
        for name, to in targets(Path(scratch)):
            saved[name] = Path(scratch, f"{name}.json")
            subprocess.run([*COMMAND, *words, "--to", to, "--summary", saved[name]], check=True)
        runs = {name: json.loads(path.read_text()) for name, path in saved.items()}
        if args.report:
            subprocess.run([*COMMAND, "report", *saved.values(), "--out", args.report], check=True)
    section = (
        f"## Three databases under one load\n\n`streamgen {shlex.join(words)}` against `deploy/local-neo4j`, "
        f"`deploy/local-falkordb` (falkordb-bin {version('falkordb-bin')}) and Ladybug {version('ladybug')}, "
        "one run each. This is an example and no ranking: [load.md](load.md#comparing-databases) says why.\n\n"
    )
    report("databases", section + table(runs), "python -m benchmarks.databases", args.write)


if __name__ == "__main__":
    main()
