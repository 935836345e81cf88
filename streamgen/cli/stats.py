"""`streamgen stats`."""

import json
import os
from collections.abc import Sequence
from typing import Any

import typer

from streamgen.analysis.api import StatsOptions, examine
from streamgen.analysis.figures import Stats
from streamgen.analysis.rows import printable, ratios, sections
from streamgen.cli.console import Status, live_progress, log
from streamgen.cli.declare import add_command, options_of
from streamgen.core.errors import UsageError
from streamgen.inputs.options import STDIN

_EXAMPLES = (
    "streamgen stream tpa --edges 100k | streamgen stats -",
    "streamgen stats real.csv history --report compared.html",
    "streamgen stats kafka://127.0.0.1:9092/edges --json",
)
_UNWRAPPED = 1000
_INPUTS = "An edge list, a backfill directory, kafka://HOST:PORT/TOPIC, or - for stdin. Two are compared."


def register(app: typer.Typer, words: Sequence[str]) -> None:
    as_json = typer.Option(
        False,
        "--json",
        help="Print JSON: an object, or a list of two.",
        rich_help_panel=StatsOptions.heading,
    )
    add_command(
        app,
        "stats",
        _print_stats,
        options_of(StatsOptions, without=["id_map"]),
        "Measure a graph, check a stream's ids, and draw a report.",
        _EXAMPLES,
        {
            "inputs": (list[str], typer.Argument(metavar="INPUT", help=_INPUTS)),
            "json": (bool, as_json),
        },
    )


def _print_stats(given: dict[str, Any]) -> None:
    inputs, as_json = given.pop("inputs"), given.pop("json", False)
    if len(inputs) > 2:
        raise UsageError(
            f"stats takes one input, or two to compare, not {len(inputs)}; for a backfill, name its directory"
        )
    if inputs == [STDIN, STDIN]:
        raise UsageError("stdin (-) can be only one of the two inputs; save the other to a file")
    options = StatsOptions.from_options(given)
    stages = ["starting"]
    with live_progress(lambda: Status(stages[-1], 0, None, "")):
        measured = examine(inputs, options, stages.append)
    if as_json:
        listed = [each.to_dict() for each in measured]
        if len(listed) > 1:
            listed[1]["ratios"] = measured[1].ratios(measured[0])
        typer.echo(json.dumps(listed if len(listed) > 1 else listed[0], indent=2, allow_nan=False))
    else:
        _print_table(measured)
    if options.report:
        log.info("wrote %s", options.report)


def _print_table(measured: Sequence[Stats]) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, pad_edge=False, padding=(0, 2, 0, 0))
    table.add_column(no_wrap=True)
    for each in measured:
        widest = max(len(cell.value) for rows in sections([each]).values() for (cell,) in rows.values())
        table.add_column(Text(printable(each.input)), justify="right", overflow="fold", min_width=widest)
        table.add_column(style="dim", overflow="fold")
    if ratio := ratios(measured):
        table.add_column("ratio", justify="right", no_wrap=True)
    for heading, section in sections(measured).items():
        table.add_row(Text(heading, "bold"))
        for label, cells in section.items():
            texts = [
                (Text(value, "bold yellow" if alarming else ""), note) for value, note, alarming in cells
            ]
            last = [ratio[label]] if label in ratio else []
            table.add_row(f"  {label}", *(text for pair in texts for text in pair), *last)
    console = Console(width=None if os.isatty(1) else _UNWRAPPED)
    with console.capture() as drawn:
        console.print(table)
    typer.echo("\n".join(line.rstrip() for line in drawn.get().splitlines()), color=True)
