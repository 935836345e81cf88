"""`streamgen replay INPUT`."""

from collections.abc import Sequence
from functools import partial

import typer

from streamgen.cli.declare import add_command, options_of
from streamgen.cli.stream import run_stream
from streamgen.core.spec import Option
from streamgen.inputs.replay.model import Replay
from streamgen.pipeline.spec import StreamSpec
from streamgen.run.options import RunOptions

_EXAMPLES = (
    "streamgen replay messages.csv --speed max --to messages.avro",
    "streamgen replay messages.csv --start now --speed 3600 --late 0.05,2m",
    "streamgen replay payments-*.csv --keep amount,type --loop --rate 1k",
    "streamgen replay history --rate 10k --to kafka://127.0.0.1:9092/edges",
)
_USUAL = ("columns", "keep", "loop", "speed", "rate", "start", "to", "format")


def register(app: typer.Typer, words: Sequence[str]) -> None:
    add_command(
        app,
        "replay",
        partial(run_stream, Replay),
        replay_options() if "replay" in words else {},
        "Stream a real edge list, a backfill or a topic, at its own timing or at a rate.",
        _EXAMPLES,
        {"input": (list[str], typer.Argument(metavar="INPUT", help=Replay.options()["input"].help))},
        _USUAL,
    )


def replay_options() -> dict[str, Option]:
    return options_of(Replay, StreamSpec, RunOptions, without=["input", "nodes", "after", "initial"])
