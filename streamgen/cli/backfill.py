"""`streamgen backfill MODEL`."""

import logging
import os
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import typer

from streamgen.backfill.mpi.launcher import join_job
from streamgen.backfill.mpi.partition import Load
from streamgen.backfill.options import BackfillSpec, Partitioning
from streamgen.backfill.run import BackfillRun, Report
from streamgen.cli.console import Status, live_progress, say, show_notices
from streamgen.cli.declare import add_model_commands, options_of
from streamgen.cli.signals import signals
from streamgen.core import units
from streamgen.core.errors import StreamgenError
from streamgen.core.spec import Option
from streamgen.formats.graph_names import GraphNames
from streamgen.models.base import Model
from streamgen.models.copy.model import Copy
from streamgen.models.graph.model import Graph
from streamgen.models.registry import ALL_MODELS

log = logging.getLogger(__name__)

_FIRST_LINE_SECONDS, _LAST_LINE_SECONDS = 2.0, 60.0
_BAR_WIDTH = 20

_USUAL = ("edges", "nodes", "seed", "out", "format", "layout")


def register(app: typer.Typer, words: Sequence[str]) -> None:
    help = "Write a model's history in bulk, to shards or Kafka, on threads or under mpiexec."
    models = sorted(ALL_MODELS.values(), key=lambda model: model is not Copy)
    add_model_commands(
        app, "backfill", models, run_backfill, backfill_options, help, _examples, words, _USUAL
    )


def backfill_options(model: type[Model]) -> dict[str, Option]:
    unused = ["exactly_once", *(() if model is Copy else Partitioning.options())]
    if not model.grows and "nodes" not in model.options():
        unused.append("nodes")
    if model is Graph:
        unused += GraphNames.options()
    return options_of(model, BackfillSpec, without=unused)


def run_backfill(model: type[Model], given: Mapping[str, Any]) -> None:
    for_model, rest = model.split(given)
    job = join_job()
    backfill = BackfillRun(job)
    if job.rank:
        show_notices(quiet=True)
    elif "out" in rest:
        signals.drain = _say_how_to_go_on
    show_progress = _progress_lines if job.size > 1 and not os.isatty(2) else live_progress
    try:
        with show_progress(lambda: _status(backfill)):
            report = backfill.execute(
                lambda: BackfillSpec.from_options(rest, model=model.from_options(for_model))
            )
    except StreamgenError as error:
        if job.rank:  # rank 0 has the same error, and prints it
            raise typer.Exit(error.exit_code) from None
        raise
    if job.rank == 0:
        for line in _closing_lines(report, rest.get("out")):
            log.info("%s", line)
        if report.manifest.load_command:
            print(report.manifest.load_command)


@contextmanager
def _progress_lines(status: Callable[[], Status]) -> Iterator[None]:
    """A launcher passes stderr on through a pipe, perhaps to a log, so the bar is a line now and then."""
    ended = threading.Event()

    def tell() -> None:
        pause = _FIRST_LINE_SECONDS
        while not ended.wait(pause):
            label, done, total, detail = status()
            bar = (
                f"[{'#' * int(_BAR_WIDTH * done / total):{_BAR_WIDTH}}] {done / total:4.0%} " if total else ""
            )
            log.info("%s %s%s", label, bar, detail)
            pause = min(1.25 * pause, _LAST_LINE_SECONDS)

    threading.Thread(target=tell, daemon=True).start()
    try:
        yield
    finally:
        ended.set()


def _say_how_to_go_on() -> bool:
    say("streamgen: interrupted; the same command keeps what is finished and makes the rest")
    return False


def _status(backfill: BackfillRun) -> Status:
    done, total = backfill.progress
    detail = "(a first run compiles its kernels)" if backfill.stage == "starting" else f"{done:,} edges"
    return Status(backfill.stage, done, total, detail)


def _closing_lines(report: Report, out: str | None) -> list[str]:
    manifest, history = report.manifest, report.manifest.history
    where = (
        f"{len(manifest.shards):,} shard{'s' * (len(manifest.shards) != 1)}" if manifest.format else "Kafka"
    )
    unit = "events" if history.model.record_types() else "edges"
    speed = f"took {report.seconds:.2f} s, {report.edges / report.seconds:,.0f} {unit}/s"
    lines = [
        f"{history.edges:,} edges, {manifest.nodes:,} nodes in {where}; "
        f"{speed if report.edges or not history.events else 'all were finished earlier'}; seed {history.seed}",
        f"event time runs from {units.iso_time(history.start)} to {units.iso_time(history.end)}",
    ]
    if any(load.nodes for load in report.loads):
        lines.append(_balance(report.loads))
    if not out:
        lines.append("no manifest was kept; with --out DIR, a stream could carry on by --after DIR")
    return lines


def _balance(loads: Sequence[Load]) -> str:
    nodes, sent, received = zip(*loads, strict=True)
    columns = {"nodes": nodes, "requests sent": sent, "received": received, "load": list(map(sum, loads))}
    ratios = (f"{name} {max(each) * len(each) / max(sum(each), 1):.2f}" for name, each in columns.items())
    return f"{sum(sent):,} requests between ranks; busiest rank over the mean: {', '.join(ratios)}"


def _examples(model: type[Model]) -> list[str]:
    command = f"streamgen backfill {model.name} {'--nodes 1M' if model is Copy else model.example}"
    return [
        f"{command} --out history",
        f"{command} --out history --format parquet --start 2024-01-01 --end 2025-01-01",
        f"mpiexec -n 8 {command} --out history"
        if model is Copy
        else f"{command} --out history --layout neo4j",
    ]
