"""The `streamgen` command."""

import contextlib
import gc
import os
import sys
import threading
from collections.abc import Sequence
from typing import Any, NoReturn

import typer
from typer.core import TyperGroup

from streamgen.cli import backfill, fit, load, preset, replay, report, scenario, schema, score, stats, stream
from streamgen.cli.console import say
from streamgen.cli.declare import epilog
from streamgen.cli.signals import signals
from streamgen.core.errors import StreamgenError
from streamgen.core.version import __version__

_MAIN = ("stream", "backfill", "load")
_HELP_FLAGS = ["--help", "-h"]
_EXAMPLES = (
    "streamgen stream tpa --edges 10",
    "streamgen stream tpa --rate 10k --to kafka://127.0.0.1:9092/edges",
    "streamgen backfill copy --nodes 1M --out history",
    "streamgen stats history --report history.html",
    "streamgen fit messages.csv --out like.toml",
)


class _Commands(TyperGroup):
    def list_commands(self, ctx: Any) -> list[str]:
        """Typer would list the main commands last, because they have subcommands."""
        return sorted(super().list_commands(ctx), key=lambda name: [name != each for each in _MAIN])


def build_app(words: Sequence[str]) -> typer.Typer:
    """`words` is the command line. To start quickly, only the commands that it names get options."""
    app = typer.Typer(
        cls=_Commands,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": _HELP_FLAGS},
        epilog=epilog(_EXAMPLES),
    )

    @app.callback()
    def root(
        version: bool = typer.Option(
            False, "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ) -> None:
        """A streaming graph event source: realistic growing graphs, at the rate you ask for."""

    for command in (stream, backfill, load, report, replay, stats, fit, score, schema, preset, scenario):
        command.register(app, words)
    return app


def run(words: Sequence[str]) -> int:
    try:
        command = typer.main.get_command(build_app(words))
        _hide_switch_types(command)
        return command.main(list(words), prog_name="streamgen", standalone_mode=False) or 0
    except typer.TyperException as error:
        if message := error.format_message():  # none where the help was shown instead
            say(f"streamgen: error: {message} See --help.")
        return error.exit_code
    except StreamgenError as error:
        say(f"streamgen: error: {error}")
        return error.exit_code
    except MemoryError:
        say("streamgen: error: out of memory; ask for less, or set --max-memory to stop cleanly")
    except OSError as error:
        say(f"streamgen: error: {error}")
    except SystemExit as stop:
        if isinstance(stop.__context__, BrokenPipeError):  # Typer's answer to `| head`
            return 0
        raise
    return 1


def main() -> NoReturn:
    signals.install()
    # Loading numba makes a great many objects that never die. Collecting less often starts a quarter sooner.
    gc.set_threshold(100_000)
    code = run(sys.argv[1:])
    code = code or signals.exit_code or 0
    if threading.active_count() > 1:  # don't wait for the model's thread, which may be in a kernel
        for file in (sys.stdout, sys.stderr):
            with contextlib.suppress(OSError, AttributeError):
                file.flush()
        if "mpi4py.MPI" not in sys.modules:  # MPI must be left to finalize
            os._exit(code)
    gc.freeze()  # and so that the interpreter does not search them all as it exits
    sys.exit(code)


def _hide_switch_types(command: Any) -> None:
    """Typer would show `<bool>` beside a switch, even its own --help, as if it took a value."""
    for parameter in command.get_params(typer.Context(command, help_option_names=_HELP_FLAGS)):
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    for each in getattr(command, "commands", {}).values():
        _hide_switch_types(each)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"streamgen {__version__}")
        raise typer.Exit
