"""`streamgen preset`."""

from collections.abc import Sequence
from typing import Any

import typer

from streamgen.cli.declare import add_command
from streamgen.models.graph.files import PRESETS, preset_text

_EXAMPLES = ("streamgen preset payments > bank.toml", "streamgen stream graph bank.toml --rate 10")


def register(app: typer.Typer, words: Sequence[str]) -> None:
    name = typer.Argument(None, metavar="[NAME]", help=f"One of {', '.join(PRESETS)}.", show_default=False)
    help = "List the typed graphs that come with streamgen, or print one as a file to edit."
    add_command(app, "preset", _print_preset, {}, help, _EXAMPLES, {"name": (str | None, name)})


def _print_preset(given: dict[str, Any]) -> None:
    if "name" in given:
        typer.echo(preset_text(given["name"]), nl=False)
        return
    for name in PRESETS:
        typer.echo(f"{name:10}{preset_text(name).splitlines()[0].removeprefix('# ')}")
