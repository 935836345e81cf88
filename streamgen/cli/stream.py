"""`streamgen stream MODEL`."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any

import typer

from streamgen.cli.console import Status, live_progress
from streamgen.cli.declare import add_model_commands, options_of
from streamgen.cli.signals import signals
from streamgen.core.spec import Option
from streamgen.models.base import Model
from streamgen.models.registry import MODELS
from streamgen.pipeline.origin import build_model
from streamgen.pipeline.spec import StreamSpec
from streamgen.run.options import RunOptions
from streamgen.run.runner import Run
from streamgen.run.summary import Summary
from streamgen.sinks.file import STDOUT

log = logging.getLogger(__name__)


def register(app: typer.Typer, words: Sequence[str]) -> None:
    help = "Stream a model's edges to stdout, a file, Kafka or a graph database."
    add_model_commands(app, "stream", MODELS.values(), run_stream, stream_options, help, _examples, words)


def stream_options(model: type[Model]) -> dict[str, Option]:
    return options_of(model, StreamSpec, RunOptions)


def run_stream(model: type[Model], given: Mapping[str, Any]) -> None:
    """Run a model, or a replay, with the options that a user gave."""
    for_model, rest = model.split(given)
    for_stream, for_run = StreamSpec.split(rest)
    spec = StreamSpec.from_options(for_stream, model=build_model(model, for_model, for_stream.get("after")))
    options = RunOptions.from_options(for_run)
    run = Run(spec, options)

    def drain() -> bool:
        run.stopping.set()
        return run.sending

    signals.drain = drain
    try:
        with live_progress(lambda: _status(run), data_on_stdout=options.output.to == STDOUT):
            run.execute()
    finally:
        summary = run.summary()
        if run.sending and summary.outcome != "reader closed" and (summary.events or not summary.error):
            for line in (_closing_line(summary), *run.sink.summary_lines()):
                log.info("%s", line)


def _status(run: Run) -> Status:
    pipeline = run.pipeline
    if not run.sending:
        if pipeline and pipeline.regenerated < pipeline.to_regenerate:
            return Status(
                "regenerating", pipeline.regenerated, pipeline.to_regenerate, f"{pipeline.regenerated:,}"
            )
        return Status("starting", 0, None, "(a first run compiles its kernels)")
    spec, summary = run.spec, run.summary()
    played = (
        (summary.last_ts - pipeline.time.start) / 1000
        if pipeline and pipeline.time.start and summary.last_ts
        else 0
    )
    stops = (
        (summary.resumed_at + summary.edges, spec.edges),
        (summary.nodes, spec.nodes),
        (played, spec.duration),
    )
    shares = [done / limit for done, limit in stops if limit]
    detail = f"{summary.edges:,} edges  {summary.nodes:,} nodes  {_rate(summary.rate)}"
    if summary.max_lag_seconds:
        detail += f"  lag {summary.lag_seconds:.2f} s"
    return Status(spec.model.name, max(shares, default=0), 1 if shares else None, detail)


def _closing_line(summary: Summary) -> str:
    counts = {"deletes": summary.deletes, "late": summary.late, "duplicates": summary.duplicates}
    parts = [f"{summary.edges:,} edges", f"{summary.nodes:,} nodes"]
    parts += [f"{count:,} {name}" for name, count in counts.items() if count]
    lag = f"lag {summary.lag_seconds:.3f} s (at most {summary.max_lag_seconds:.3f} s)"
    timing = [
        _rate(summary.rate),
        lag if summary.max_lag_seconds else "no lag (unthrottled)",
        f"seed {summary.seed}",
    ]
    outcome = {"interrupted": "interrupted after ", "failed": "failed after "}.get(summary.outcome, "")
    return f"{outcome}{', '.join(parts)} in {summary.seconds:.2f} s; {', '.join(timing)}"


def _rate(rate: float) -> str:
    return f"{rate:,.0f} edges/s" if rate >= 100 else f"{rate:.3g} edges/s"


def _examples(model: type[Model]) -> list[str]:
    command = f"streamgen stream {model.name} {model.example}"
    return [
        command,
        f"{command} --seed 1 --start 2030-01-01 --to edges.csv",
        f"{command} --rate 10k --to kafka://127.0.0.1:9092/edges",
    ]
