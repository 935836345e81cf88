"""`streamgen report RUN.json ...`."""

import logging
from collections.abc import Sequence
from typing import Any

import typer

from streamgen.cli.declare import add_command

log = logging.getLogger(__name__)

_EXAMPLES = ("streamgen report neo4j.json falkordb.json --out compared.html",)


def register(app: typer.Typer, words: Sequence[str]) -> None:
    runs = typer.Argument(metavar="RUN.json", help="The --summary of a load test. Up to six are compared.")
    out = typer.Option(..., "--out", metavar="FILE.html", help="The page to write.", show_default=False)
    help = "Draw saved load tests side by side."
    add_command(
        app, "report", _write_report, {}, help, _EXAMPLES, {"runs": (list[str], runs), "out": (str, out)}
    )


def _write_report(given: dict[str, Any]) -> None:
    from streamgen.loadtest.report.saved import write_report

    write_report(given["runs"], given["out"])
    log.info("the report is in %s", given["out"])
