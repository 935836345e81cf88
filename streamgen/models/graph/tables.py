"""The [node.TYPE] and [edge.TYPE] tables of a graph file, each checked by itself."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from streamgen.core import units
from streamgen.core.distributions import forms
from streamgen.core.errors import UsageError, suggestion
from streamgen.core.spec import REQUIRED, Spec, option
from streamgen.core.typed import MAX_NAME, TYPE_NAME
from streamgen.effects.properties import parse_properties, parse_typed_properties, property_fields
from streamgen.models.growth.counts import edge_count

MAX_TYPES = 64  # of nodes, and as many of edges
MAX_LIVING = 2**30  # nodes of one type; as many dead ones may await a sweep, and a slot has 31 bits

_END_FORMS = forms(
    {"uniform": [], "active": [], "popular": [units.number(1e-3, 1e9)]},
    "uniform, popular, popular:GAMMA or active",
)


def _parse_end(value: Any) -> str:
    return _END_FORMS("popular:1" if str(value).strip().lower() == "popular" else value)


def _parse_weight(value: Any) -> float:
    weight = units.number(0, 1e9)(value)
    if 0 < weight < 1e-9:
        raise ValueError("expected 0, or at least 1e-9")
    return weight


def _parse_properties(value: Any) -> tuple[str, ...]:
    return parse_properties(value, "properties")


@dataclass(frozen=True, kw_only=True)
class Table(Spec):
    section: ClassVar[str]

    initial: int = option(0, units.count(0, MAX_LIVING), "Made before the mix begins.", flag="initial")
    adds: float = option(0.0, _parse_weight, "A weight in the mix.", flag="adds")
    updates: float = option(0.0, _parse_weight, "A weight in the mix.", flag="updates")
    deletes: float = option(0.0, _parse_weight, "A weight in the mix.", flag="deletes")
    changing: tuple[str, ...] | None = option(
        None, units.texts, "What an update draws afresh.", flag="changing"
    )
    properties: tuple[str, ...] = option(
        (), _parse_properties, "Each name's distribution.", flag="properties"
    )

    def check(self) -> None:
        parse_typed_properties(self.properties, "properties", is_node=self.section == "node")
        names = self.property_names
        for name in self.changing or ():
            if name not in names:
                raise UsageError(
                    f"changing: there is no property {units.shown(name)}{suggestion(name, names)}"
                )

    @property
    def property_names(self) -> tuple[str, ...]:
        return tuple(field.name for field in property_fields(self.properties))

    @classmethod
    def from_keys(cls, keys: Mapping[str, Any]) -> Self:
        names = {each.flag: name for name, each in cls.options().items()}
        for key in keys:
            if key not in names:
                hint = suggestion(str(key), names) or f"; the keys are {', '.join(names)}"
                raise UsageError(f"{units.shown(key)}: unknown key{hint}")
        return cls.from_options({names[key]: value for key, value in keys.items()})

    def to_keys(self) -> dict[str, Any]:
        """Only what differs from the defaults, so that a key added later leaves stored graphs the same."""
        changed, options = self.changed().items(), self.options()
        return {
            options[name].flag: list(value) if isinstance(value, tuple) else value for name, value in changed
        }


@dataclass(frozen=True, kw_only=True)
class NodeTable(Table):
    section: ClassVar[str] = "node"


@dataclass(frozen=True, kw_only=True)
class EdgeTable(Table):
    section: ClassVar[str] = "edge"

    from_: str = option(REQUIRED, units.text, "the node type of its sources", flag="from")
    to: str = option(REQUIRED, units.text, "the node type of its targets", flag="to")
    each: int | str = option(0, edge_count(0), "Edges that come with every new source.", flag="each")
    source: str = option("uniform", _parse_end, "How the source is chosen.", flag="source")
    target: str = option("uniform", _parse_end, "How the target is chosen.", flag="target")
    repeat: float = option(0.0, units.probability, "The share to an earlier target.", flag="repeat")
    reply: float = option(0.0, units.probability, "The share to a node that sent to this one.", flag="reply")
    closure: float = option(0.0, units.probability, "The share to a contact's contact.", flag="closure")
    simple: bool = option(False, units.switch, "At most one living edge for an ordered pair.", flag="simple")

    def check(self) -> None:
        super().check()
        if self.repeat + self.reply + self.closure > 1 + 1e-9:
            raise UsageError("repeat, reply and closure add up to more than 1")
        if self.simple and self.repeat:
            raise UsageError("repeat: a simple edge type never repeats a pair; drop one of the two")
        if self.reply and self.from_ != self.to:
            raise UsageError(
                f"reply: an edge from {self.from_} to {self.to} cannot go the other way; drop it"
            )
        if self.source != "uniform" and not (self.adds or self.initial):
            raise UsageError("source has no effect without adds: an `each` edge starts at its new node")


def tables_of(kind: type[Table]) -> Callable[[Any], dict[str, dict[str, Any]]]:
    """A parser for all the tables of one section. It sorts them, so their order never changes a stream."""

    def parse(value: Any) -> dict[str, dict[str, Any]]:
        section = kind.section
        if value is None:
            return {}
        if not isinstance(value, Mapping):
            raise UsageError(f"{section}: expected a table for each type, such as [{section}.Name]")
        if len(value) > MAX_TYPES:
            raise UsageError(f"{section}: {len(value)} types, and the limit is {MAX_TYPES}")
        tables = {}
        for name, keys in value.items():
            where = f"{section}.{units.shown(name)}"
            if not isinstance(keys, Mapping):
                raise UsageError(f"{where}: expected a table of keys, under a line such as [{section}.Name]")
            if not (isinstance(name, str) and TYPE_NAME.fullmatch(name)):
                raise UsageError(
                    f"{where}: a type's name is a letter and then letters, digits or _, {MAX_NAME} at most, "
                    "as Avro and Kafka require"
                )
            try:
                tables[name] = kind.from_keys(keys).to_keys()
            except UsageError as error:
                raise UsageError(f"{where}.{error}") from None
        return dict(sorted(tables.items()))

    return parse
