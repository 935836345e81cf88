"""`streamgen run SCENARIO.toml`: a command and its options, from a file."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import typer

from streamgen.cli.backfill import backfill_options, run_backfill
from streamgen.cli.console import show_notices
from streamgen.cli.declare import add_command, options_of
from streamgen.cli.load import load_options, run_load
from streamgen.cli.replay import replay_options
from streamgen.cli.stream import run_stream, stream_options
from streamgen.core import units
from streamgen.core.errors import UsageError, suggestion
from streamgen.core.files import parse_toml, read_text
from streamgen.core.spec import Option
from streamgen.inputs.replay.model import Replay
from streamgen.loadtest.options import LoadOptions
from streamgen.models.graph.files import SECTIONS
from streamgen.models.registry import model_class
from streamgen.pipeline.spec import StreamSpec
from streamgen.run.options import RunOptions

_OF_A_MODEL = {
    "stream": (run_stream, stream_options),
    "backfill": (run_backfill, backfill_options),
    "load": (run_load, load_options),
}
_COMMANDS = (*_OF_A_MODEL, "replay")
_OWN_KEYS = ("command", "model", "quiet")


def register(app: typer.Typer, words: Sequence[str]) -> None:
    add_command(
        app,
        "run",
        _run,
        options_of(StreamSpec, RunOptions, LoadOptions) if "run" in words else {},
        "Run the options in a TOML file. Flags given here override the file.",
        [
            "streamgen run examples/watermarks.toml",
            "streamgen run examples/watermarks.toml --duration 5s --to -",
        ],
        {"scenario": (str, typer.Argument(metavar="SCENARIO.toml", help="Its keys are the flags' names."))},
    )


def _run(flags: dict[str, Any]) -> None:
    path = flags.pop("scenario")
    keys = parse_toml(read_text(path, "scenario"), f"scenario {path}")
    try:
        _dispatch(keys, flags)
    except UsageError as error:
        raise UsageError(f"scenario {os.path.basename(path)}: {error}") from None


def _dispatch(keys: dict[str, Any], flags: dict[str, Any]) -> None:
    if keys.pop("quiet", False):
        show_notices(quiet=True)
    command = keys.pop("command", "stream")
    if command not in _COMMANDS:
        raise UsageError(f"command {units.shown(command)}: expected one of {', '.join(_COMMANDS)}")
    if command != "load" and (
        stray := [each.flag for name, each in LoadOptions.options().items() if name in flags]
    ):
        raise UsageError(f'{stray[0]} is for a load test; add the line command = "load"')
    if command == "replay":
        run_stream(Replay, _options(keys, replay_options() | {"input": Replay.options()["input"]}) | flags)
        return
    for_graph = {key: keys.pop(key) for key in ("graph", *SECTIONS) if key in keys}
    if for_graph and keys.setdefault("model", "graph") != "graph":
        raise UsageError(f'{next(iter(for_graph))} is only for model = "graph"')
    if "model" not in keys:
        raise UsageError('it names no model; add a line such as model = "tpa"')
    model = model_class(keys.pop("model"))
    run, known = _OF_A_MODEL[command]
    run(model, _options(keys, known(model)) | for_graph | flags)


def _options(keys: Mapping[str, Any], known: Mapping[str, Option]) -> dict[str, Any]:
    """A key is a flag without its dashes, or the Python keyword."""
    flags = {flag.lstrip("-"): name for name, option in known.items() for flag in option.flag.split()}
    given: dict[str, Any] = {}
    for key, value in keys.items():
        name = key if key in known else flags.get(key.replace("_", "-"))
        if name is None:
            raise UsageError(f"unknown key {units.shown(key)}{suggestion(key, [*flags, *_OWN_KEYS])}")
        if name in given:
            raise UsageError(f"{key} is given twice, under two spellings")
        given[name] = value
    return given
