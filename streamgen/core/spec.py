"""Specs: frozen dataclasses that validate themselves and round-trip through JSON.

An option is declared once, as a field. The CLI, scenario files, manifests, checkpoints and the Python API
all read that declaration. Specs nest in groups, but their options always form one flat namespace.
"""

import dataclasses
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import MISSING, dataclass
from typing import Any, ClassVar, NamedTuple, Self

from streamgen.core.errors import UsageError, suggestion
from streamgen.core.units import Parser, shown

REQUIRED: Any = MISSING


@dataclass(frozen=True)
class Option:
    name: str
    default: Any
    parse: Parser
    help: str
    metavar: str
    flag: str
    secret: bool
    python_only: bool
    heading: str
    annotation: Any  # the type of the parsed value

    @property
    def repeatable(self) -> bool:
        return self.default == ()

    def parsed(self, value: Any) -> Any:
        if value is None and self.default is None:
            return None
        try:
            return self.parse(value)
        except UsageError:
            raise
        except ValueError as error:
            echo = "" if self.secret else f" {shown(value)}"
            raise UsageError(f"{self.flag}{echo}: {error}") from None


def option(
    default: Any,
    parse: Parser,
    help: str,
    metavar: str = "",
    *,
    flag: str = "",
    secret: bool = False,
    python_only: bool = False,
) -> Any:
    """Declare an option.

    A default of False makes a switch, and one of () an option that repeats, whose parser gets the whole
    list. A secret value is never echoed or stored. A python_only option has no flag.
    """
    declared = {"parse": parse, "help": help, "metavar": metavar, "flag": flag}
    declared |= {"secret": secret, "python_only": python_only}
    return dataclasses.field(default=default, repr=not secret, metadata={"option": declared})


def group(spec: type["Spec"]) -> Any:
    """Declare a nested spec, whose options join this one's."""
    return dataclasses.field(default_factory=spec, metadata={"group": spec})


def check_names(given: Iterable[str], known: Collection[str]) -> None:
    for name in given:
        if name not in known:
            raise UsageError(f"unknown option {name!r}{suggestion(name, known)}")


@dataclass(frozen=True, kw_only=True)
class Spec:
    heading: ClassVar[str] = "Options"

    def __post_init__(self) -> None:
        for declared in self._own_options():
            object.__setattr__(self, declared.name, declared.parsed(getattr(self, declared.name)))
        self.check()

    def check(self) -> None:
        """Raise UsageError for values that are each valid but do not go together."""

    @classmethod
    def options(cls) -> dict[str, Option]:
        found = {declared.name: declared for declared in cls._own_options()}
        for nested in cls._groups().values():
            found |= nested.options()
        return found

    @classmethod
    def from_options(cls, given: Mapping[str, Any], **fields: Any) -> Self:
        """Build from flat options. `fields` are those that are neither options nor groups."""
        check_names(given, cls.options())
        for declared in cls._own_options():
            if declared.name in given:
                fields[declared.name] = given[declared.name]
            elif declared.default is REQUIRED:
                raise UsageError(f"{declared.flag} is required: {declared.help}")
        for name, nested in cls._groups().items():
            fields[name] = nested.from_options(nested.split(given)[0])
        return cls(**fields)

    @classmethod
    def split(cls, given: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
        """The given options that belong to this spec, and the rest."""
        known = cls.options()
        mine = {name: value for name, value in given.items() if name in known}
        return mine, {name: value for name, value in given.items() if name not in known}

    def to_options(self) -> dict[str, Any]:
        """The flat options, without secrets."""
        flat = {each.name: getattr(self, each.name) for each in self._own_options() if not each.secret}
        for name in self._groups():
            flat |= getattr(self, name).to_options()
        return flat

    def changed(self) -> dict[str, Any]:
        """The options that differ from their defaults, secrets included."""
        values = ((each, getattr(self, each.name)) for each in self._own_options())
        flat = {each.name: value for each, value in values if value != each.default}
        for name in self._groups():
            flat |= getattr(self, name).changed()
        return flat

    @classmethod
    def _own_options(cls) -> Iterator[Option]:
        for field in dataclasses.fields(cls):
            if declared := field.metadata.get("option"):
                flag = declared["flag"] or "--" + field.name.strip("_").replace("_", "-")
                yield Option(
                    field.name,
                    field.default,
                    heading=cls.heading,
                    annotation=field.type,
                    **declared | {"flag": flag},
                )

    @classmethod
    def _groups(cls) -> dict[str, type["Spec"]]:
        return {f.name: f.metadata["group"] for f in dataclasses.fields(cls) if "group" in f.metadata}


class Difference(NamedTuple):
    name: str  # of an option, or "model"
    was: Any
    now: Any


def first_difference(stored: Mapping[str, Any], asked: Mapping[str, Any]) -> Difference | None:
    """Compare two stored specs, each with its model's options under "model". A missing option is None."""
    models = stored["model"], asked["model"]
    if models[0]["name"] != models[1]["name"]:
        return Difference("model", models[0]["name"], models[1]["name"])
    # The two levels are compared apart, because `edges` and `nodes` may be options of both.
    for was, now in (models, (stored, asked)):
        for name in {**now, **was}:
            if was.get(name) != now.get(name):
                return Difference(name, was.get(name), now.get(name))
    return None
