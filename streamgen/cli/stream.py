"""`streamgen stream MODEL`."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any

import typer

from streamgen.cli.console import Status, live_progress
from streamgen.cli.declare import add_model_commands, options_of
from streamgen.cli.signals import signals
from streamgen.core.files import write_atomically
from streamgen.core.spec import Option
from streamgen.formats.graph_names import GraphNames
from streamgen.inputs.options import ReadOptions
from streamgen.models.base import Model
from streamgen.models.graph.model import Graph
from streamgen.models.registry import ALL_MODELS
from streamgen.pipeline.origin import build_model
from streamgen.pipeline.spec import StreamSpec
from streamgen.run.options import RunOptions
from streamgen.run.runner import Run
from streamgen.run.summary import Summary
from streamgen.sinks.file import STDOUT

log = logging.getLogger(__name__)

# What most people need. The other options are in --help-all.
USUAL = ("edges", "nodes", "duration", "seed", "rate", "to", "format")
_NOT_FOR_GRAPHS = ("initial", *ReadOptions.options(), *GraphNames.options())


def register(app: typer.Typer, words: Sequence[str]) -> None:
    help = "Stream a model's edges to stdout, a file, Kafka or a graph database."
    add_model_commands(
        app, "stream", ALL_MODELS.values(), run_stream, stream_options, help, _examples, words, USUAL
    )


def stream_options(model: type[Model]) -> dict[str, Option]:
    return options_of(model, StreamSpec, RunOptions, without=_NOT_FOR_GRAPHS if model is Graph else ())


def read_stream(model: type[Model], given: Mapping[str, Any]) -> tuple[StreamSpec, dict[str, Any]]:
    """The stream that a user's options describe, and the options that are left."""
    for_model, rest = model.split(given)
    for_stream, rest = StreamSpec.split(rest)
    return StreamSpec.from_options(
        for_stream, model=build_model(model, for_model, for_stream.get("after"))
    ), rest


def run_stream(model: type[Model], given: Mapping[str, Any]) -> None:
    """Run a model, or a replay, with the options that a user gave."""
    if (path := given.get("summary")) and not given.get("shard"):
        signals.before_exit = lambda: write_atomically(path, Summary.unstarted(model.name).to_text())
    spec, rest = read_stream(model, given)
    run = Run(spec, RunOptions.from_options(rest))
    signals.drain, signals.before_exit = run.drain, run.abandon
    try:
        with live_progress(lambda: _status(run), data_on_stdout=run.options.output.to == STDOUT):
            run.execute()
    finally:
        summary = run.summary()
        if run.sending and summary.outcome != "reader closed" and (summary.events or not summary.error):
            for line in (_closing_line(summary), *run.sink.summary_lines()):
                log.info("%s", line)


def _status(run: Run) -> Status:
    pipeline = run.pipeline
    if pipeline and pipeline.regenerated < pipeline.to_regenerate:
        return Status(
            "regenerating", pipeline.regenerated, pipeline.to_regenerate, f"{pipeline.regenerated:,}"
        )
    if not run.sending:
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
    detail = f"{summary.edges:,} edges  {summary.nodes:,} nodes  {_rate(summary)}"
    if summary.max_lag_seconds:
        detail += f"  lag {summary.lag_seconds:.2f} s"
    return Status(spec.model.name, max(shares, default=0), 1 if shares else None, detail)


def _closing_line(summary: Summary) -> str:
    counts = {
        "updates": summary.updates,
        "deletes": summary.deletes,
        "late": summary.late,
        "duplicates": summary.duplicates,
    }
    parts = [f"{summary.edges:,} edges", f"{summary.nodes:,} nodes"]
    parts += [f"{count:,} {name}" for name, count in counts.items() if count]
    lag = f"lag {summary.lag_seconds:.3f} s (at most {summary.max_lag_seconds:.3f} s)"
    timing = [
        _rate(summary),
        lag if summary.max_lag_seconds else "no lag (unthrottled)",
        f"seed {summary.seed}",
    ]
    outcome = {"interrupted": "interrupted after ", "failed": "failed after "}.get(summary.outcome, "")
    return f"{outcome}{', '.join(parts)} in {summary.seconds:.2f} s; {', '.join(timing)}"


def _rate(summary: Summary) -> str:
    return f"{summary.rate:{',.0f' if summary.rate >= 100 else '.3g'}} {'events' if summary.types else 'edges'}/s"


def _examples(model: type[Model]) -> list[str]:
    command = f"streamgen stream {model.name} {model.example}"
    return [
        command,
        f"{command} --seed 1 --start 2030-01-01 --to {'events/' if model is Graph else 'edges.csv'}",
        f"{command} --rate 10k --to kafka://127.0.0.1:9092/edges",
    ]
