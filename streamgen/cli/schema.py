"""`streamgen schema`."""

import json
from collections.abc import Sequence
from typing import Any

import typer

from streamgen.cli.declare import add_command, options_of
from streamgen.effects.options import Shape
from streamgen.formats.schema import avro_schema


def register(app: typer.Typer, words: Sequence[str]) -> None:
    add_command(
        app, "schema", _print_schema, options_of(Shape), "Print the record's schema.", ["streamgen schema"]
    )


def _print_schema(given: dict[str, Any]) -> None:
    typer.echo(json.dumps(avro_schema(Shape.from_options(given).fields), indent=2))
