"""`streamgen load MODEL`."""

import logging
import time
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import typer

from streamgen.cli.console import Status, live_progress
from streamgen.cli.declare import add_model_commands, options_of
from streamgen.cli.signals import signals
from streamgen.cli.stream import _closing_line, _status, read_stream, stream_options
from streamgen.core.files import write_atomically
from streamgen.core.recorder import WRITE, Results
from streamgen.core.spec import Option
from streamgen.loadtest.api import split_options
from streamgen.loadtest.options import LoadOptions
from streamgen.loadtest.summary import LoadSummary
from streamgen.loadtest.wording import (
    LATENCIES,
    amount,
    measured_text,
    seconds_text,
    verdict,
    verification_text,
)
from streamgen.models.base import Model
from streamgen.models.registry import ALL_MODELS

if TYPE_CHECKING:
    from streamgen.loadtest.run import LoadTest

log = logging.getLogger(__name__)

NOT_PASSED = 3  # the exit code

_USUAL = ("to", "rate", "duration", "reads", "thresholds", "find_rate", "verify", "consumer_group", "report")


def register(app: typer.Typer, words: Sequence[str]) -> None:
    help = "Test a graph database or a Kafka consumer: reads beside writes, thresholds, and the highest rate."
    add_model_commands(
        app, "load", ALL_MODELS.values(), run_load, load_options, help, _examples, words, _USUAL
    )


def load_options(model: type[Model]) -> dict[str, Option]:
    own, streams = options_of(LoadOptions), stream_options(model)
    return options_of(model) | own | streams


def run_load(model: type[Model], given: Mapping[str, Any]) -> None:
    if (path := given.get("summary")) and not given.get("shard"):
        signals.before_exit = lambda: write_atomically(path, LoadSummary.unstarted(model.name).to_text())
    spec, rest = read_stream(model, given)
    options = split_options(rest)
    from streamgen.loadtest.run import LoadTest

    test = LoadTest(spec, *options)
    signals.drain, signals.before_exit = test.drain, test.abandon
    try:
        with live_progress(lambda: live_status(test)):
            test.execute()
    finally:
        summary = test.summary()
        if summary.operations:
            _print_results(summary, test.load.report)
    if summary.operations and not summary.passed:
        raise typer.Exit(NOT_PASSED)


def live_status(test: "LoadTest") -> Status:
    if test.activity:
        return Status(test.activity, 0, None, "")
    status, now = _status(test), time.monotonic()
    if not test.sending:
        return status
    writes, reads = test.recorder.total(WRITE, now), Results()
    for query in test.reads.mix if test.reads else ():
        reads.merge(test.recorder.total(query.name, now))
    parts = [
        f"{results.count:,} {name}, p99 {seconds_text(results.latencies.percentile(99))}"
        for name, results in (("writes", writes), ("reads", reads))
        if results.count
    ]
    parts += [f"{reads.failed:,} errors"] if reads.failed else []
    parts += [f"backlog {test.group.backlog:,}, delay {seconds_text(test.group.delay)}"] if test.group else []
    if test.search:
        label = f"trying {amount(test.search.rate)}/s" if test.search.rate else "catching up"
        return Status(label, 0, None, "  ".join(parts))
    return status._replace(detail="  ".join(parts))


def _print_results(summary: LoadSummary, report: str | None) -> None:
    log.info("%s", "\n".join([_closing_line(summary), *(f"  {line}".rstrip() for line in _lines(summary))]))
    for note in summary.notes:
        log.warning("%s", note)
    if report:
        log.info("the report is in %s", report)
    if summary.outcome != "failed":  # else the error comes next
        log.log(logging.INFO if summary.passed else logging.WARNING, "%s: %s", *verdict(summary))


def _lines(summary: LoadSummary) -> Iterator[str]:
    rows = [["at the rate found" if summary.found_rate else "", "count", "errors", "a second", *LATENCIES]]
    for name, each in summary.operations.items():
        figures: Mapping[str, Any] = each
        counts = [f"{each['count']:,}", f"{each['errors']:,}", amount(each["rate"])]
        rows.append([name, *counts, *(seconds_text(figures[key]) for key in LATENCIES.values())])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for name, *cells in rows:
        yield "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])
    if consumer := summary.consumer:
        yield f"consumer: at most {consumer['backlog']:,.0f} events and {seconds_text(consumer['delay'])} behind"
    for judged in summary.thresholds:
        yield f"{'held  ' if judged['passed'] else 'MISSED'} {judged['rule']}: {measured_text(judged)}"
    if summary.verification:
        yield f"checked {verification_text(summary)}"
        yield from (f"WRONG  {example}" for example in summary.verification["examples"])


def _examples(model: type[Model]) -> list[str]:
    command = f"streamgen load {model.name} {model.example}".replace(" --edges 10", "").replace(
        "--nodes 10", "--nodes 10k"
    )
    return [
        f"{command} --to graph.lbug --rate 500 --reads 50 --duration 20s --verify --report load.html",
        f"{command} --to bolt://127.0.0.1:7687 --reads 100 --find-rate --threshold 'p99<200ms'",
        f"{command} --to kafka://127.0.0.1:9092/edges --consumer-group my-job --find-rate",
    ]
