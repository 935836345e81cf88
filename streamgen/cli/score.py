"""`streamgen score TRUTH ALERTS`."""

import json
from collections.abc import Sequence
from typing import Any

import typer

from streamgen.analysis.rows import printable
from streamgen.cli.declare import add_command, options_of
from streamgen.scoring.api import ScoreOptions, score
from streamgen.scoring.figures import Figures, Score

_EXAMPLES = (
    "streamgen score truth.jsonl alerts.jsonl",
    "streamgen score truth.jsonl kafka://127.0.0.1:9092/alerts --json",
)
_TRUTH = "What --truth wrote: a file, kafka://HOST:PORT/TOPIC, or - for stdin."
_ALERTS = 'The same, or a directory, of JSON objects with "edges" or "nodes", and perhaps "ts".'
_HEADINGS = (
    "shape",
    "found",
    "recall",
    "precision",
    "decoys flagged",
    "not planted",
    "delay p50",
    "p99",
    "max",
)


def register(app: typer.Typer, words: Sequence[str]) -> None:
    as_json = typer.Option(False, "--json", help="Print JSON.", rich_help_panel=ScoreOptions.heading)
    add_command(
        app,
        "score",
        _print_score,
        options_of(ScoreOptions),
        "Judge a detector's alerts against the patterns that were planted.",
        _EXAMPLES,
        {
            "truth": (str, typer.Argument(metavar="TRUTH", help=_TRUTH)),
            "alerts": (str, typer.Argument(metavar="ALERTS", help=_ALERTS)),
            "json": (bool, as_json),
        },
    )


def _print_score(given: dict[str, Any]) -> None:
    as_json = given.pop("json", False)
    result = score(given.pop("truth"), given.pop("alerts"), **given)
    typer.echo(json.dumps(result.to_dict(), indent=2) if as_json else _table(result))


def _table(result: Score) -> str:
    rows = [_HEADINGS, *(_row(printable(shape), each) for shape, each in result.shapes.items())]
    rows.append(_row("all", result))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows]
    notes = {
        "alerts": result.alerts,
        "repeats among them, which count once": result.repeats,
        "patterns cut off, which do not count": result.cut_off,
    }
    return "\n".join([*lines, *(f"{label}: {count:,}" for label, count in notes.items() if count)])


def _row(label: str, figures: Figures) -> tuple[str, ...]:
    delay = figures.delay
    delays = (delay.p50_seconds, delay.p99_seconds, delay.max_seconds) if delay else ()
    return (
        label,
        f"{figures.found:,} of {figures.planted:,}",
        *(_ratio(ratio) for ratio in (figures.recall, figures.precision)),
        f"{figures.decoys_flagged:,} of {figures.decoys:,}",
        f"{figures.not_planted:,}",
        *([f"{seconds:,.3f} s" for seconds in delays] or "---"),
    )


def _ratio(ratio: float | None) -> str:
    """Only a perfect score is shown as 1."""
    return "-" if ratio is None else f"{ratio if ratio == 1 else min(ratio, 0.999):.3f}"
