"""Builds Typer commands from specs, so that no option is declared twice."""

import inspect
import itertools
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any

import typer
from rich.markup import escape

from streamgen.cli.console import show_notices
from streamgen.core import units
from streamgen.core.spec import REQUIRED, Option, Spec
from streamgen.models.base import Model
from streamgen.models.graph.files import PRESETS
from streamgen.models.graph.model import Graph

# A handler gets the options that were given, as text, and each argument under its name.
Handler = Callable[[dict[str, Any]], None]

_MODEL_OPTIONS_SHOWN = 6


def options_of(*specs: type[Spec], without: Iterable[str] = ()) -> dict[str, Option]:
    """Where two specs share a name, as `gnp` and the stop conditions share `nodes`, the first has it."""
    found: dict[str, Option] = {}
    for spec in specs:
        found |= {name: option for name, option in spec.options().items() if name not in found}
    return {name: option for name, option in found.items() if not option.python_only and name not in without}


def add_command(
    app: typer.Typer,
    name: str,
    handler: Handler,
    options: Mapping[str, Option],
    help: str,
    examples: Sequence[str] = (),
    arguments: Mapping[str, tuple[Any, Any]] | None = None,
    usual: Collection[str] | None = None,
) -> None:
    """`arguments` maps a name to its type and its typer.Argument. Every command also takes --quiet.

    With `usual`, --help shows only the options of these names, and --help-all shows them all.
    """

    def command(quiet: bool, help_all: bool = False, **values: Any) -> None:
        show_notices(quiet)
        handler({key: value for key, value in values.items() if value not in (None, False, [], ())})

    by_heading: dict[str, list[Option]] = {}
    for option in options.values():
        by_heading.setdefault(option.heading, []).append(option)
    declared = dict(arguments or {})
    for option in itertools.chain(*by_heading.values()):
        hidden = usual is not None and option.name not in usual
        # The short help saves lines by having one panel beside the model's.
        panel = option.heading if usual is None or option.heading == Model.heading else None
        declared[option.name] = _typer_option(option, hidden, panel)
    declared["quiet"] = (
        bool,
        typer.Option(
            False,
            "--quiet",
            "-q",
            help="Print only warnings and errors.",
            hidden=usual is not None,
        ),
    )
    if usual is not None:
        more = "Show every option, such as those for effects, Kafka and resuming."
        print_all = _help_printer(options)
        declared["help_all"] = (
            bool,
            typer.Option(False, "--help-all", callback=print_all, is_eager=True, help=more),
        )
    parameters = [
        inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=kind)
        for key, (kind, default) in declared.items()
    ]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {key: kind for key, (kind, _) in declared.items()}
    app.command(name, help=escape(help), epilog=epilog(examples))(command)


def add_model_commands(
    app: typer.Typer,
    name: str,
    models: Iterable[type[Model]],
    handler: Callable[[type[Model], dict[str, Any]], None],
    options: Callable[[type[Model]], Mapping[str, Option]],
    help: str,
    examples: Callable[[type[Model]], Sequence[str]],
    words: Sequence[str],
    usual: Collection[str],
) -> None:
    """A command with a subcommand for each model. Only a model named in `words` has its options built."""
    listed = list(models)
    group = typer.Typer(no_args_is_help=True, help=escape(help), epilog=epilog(examples(listed[0])))
    for model in listed:
        wanted = options(model) if name in words and model.name in words else {}
        summary = " ".join(inspect.cleandoc(model.__doc__ or "").split("\n\n")[0].split())
        arguments = {"graph": graph_argument()} if model is Graph else None
        shown = {*usual, *_main_options(model)}
        add_command(
            group, model.name, _bound(handler, model), wanted, summary, examples(model), arguments, shown
        )
    app.add_typer(group, name=name, subcommand_metavar="MODEL [OPTIONS]", options_metavar="")


def graph_argument() -> tuple[Any, Any]:
    help = f"A graph file, or a preset: {', '.join(PRESETS)}."
    return str | None, typer.Argument(None, metavar="FILE.toml|PRESET", help=help, show_default=False)


def epilog(examples: Sequence[str]) -> str | None:
    return escape("\n".join(["Examples:", *(f"  {line}" for line in examples)])) if examples else None


def _main_options(model: type[Model]) -> list[str]:
    """Its first few, its switches, and all that it cannot do without."""
    return [
        name
        for place, (name, option) in enumerate(model.options().items())
        if place < _MODEL_OPTIONS_SHOWN or option.default is False or option.default is REQUIRED
    ]


def _bound(handler: Callable[[type[Model], dict[str, Any]], None], model: type[Model]) -> Handler:
    return lambda given: handler(model, given)


def _help_printer(options: Mapping[str, Option]) -> Callable[..., None]:
    def print_all(ctx: typer.Context, asked: bool) -> None:
        if asked:
            parameter: Any
            for parameter in ctx.command.params:
                parameter.hidden = parameter.name == "help_all"
                if parameter.name in options:
                    parameter.rich_help_panel = options[parameter.name].heading
            typer.echo(ctx.get_help())
            raise typer.Exit

    return print_all


def _typer_option(option: Option, hidden: bool, panel: str | None) -> tuple[Any, Any]:
    """Typer only collects text. The spec parses it, so the CLI, scenarios and Python agree to the letter."""
    is_switch = option.default is False
    help = option.help
    if option.default is REQUIRED:
        help += " Required."
    elif option.default not in (None, ()) and not is_switch:
        default = option.default
        help += f" Default: {units.plain_number(default) if isinstance(default, float) else default}."
    kind = bool if is_switch else list[str] | None if option.repeatable else str | None
    return kind, typer.Option(
        False if is_switch else None,
        *option.flag.split(),
        help=escape(help),
        metavar=option.metavar,
        show_default=False,
        hidden=hidden,
        rich_help_panel=panel,
    )
