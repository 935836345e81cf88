"""`streamgen fit`."""

from collections.abc import Sequence
from typing import Any

import typer

from streamgen.cli.console import Status, live_progress, log
from streamgen.cli.declare import add_command, options_of
from streamgen.fitting.api import FitOptions, fit_source

_EXAMPLES = (
    "streamgen fit messages.csv --out like.toml --report fit.html",
    "streamgen run like.toml --edges 1G --to like.avro",
)
_INPUT = "An edge list, a backfill directory, kafka://HOST:PORT/TOPIC, or - for stdin."
_DIFFERENCES_SHOWN = 4


def register(app: typer.Typer, words: Sequence[str]) -> None:
    add_command(
        app,
        "fit",
        _fit,
        options_of(FitOptions, without=["id_map"]),
        "Write a scenario whose stream resembles your own, at any size.",
        _EXAMPLES,
        {"input": (str, typer.Argument(metavar="INPUT", help=_INPUT))},
    )


def _fit(given: dict[str, Any]) -> None:
    source = given.pop("input")
    options, status = FitOptions.from_options(given), Status("starting", 0, None, "")

    def progress(stage: str, done: float | None) -> None:
        nonlocal status
        if stage == "measuring":
            log.info("searching for the %s model's options", options.model)
        status = Status(stage, done or 0, None if done is None else 1, "")

    with live_progress(lambda: status):
        found = fit_source(source, options, progress)
    if not options.out:
        typer.echo(found.to_toml(), nl=False)
    log.info(
        f"over {len(found.figures)} figures, the twin is typically off by a factor of {found.distance:.2f}"
    )
    if differences := [f"{name} ×{each.ratio:.2f}" for name, each in found.differences.items()]:
        more = len(differences) - _DIFFERENCES_SHOWN
        log.info(
            "it differs in " + ", ".join(differences[:_DIFFERENCES_SHOWN]) + f" and {more} more" * (more > 0)
        )
    for path in filter(None, (options.out, options.report)):
        log.info("wrote %s", path)
