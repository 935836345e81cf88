"""The names and the shape that a graph has in a database, whether it is bulk-loaded or streamed there."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from streamgen.core import units
from streamgen.core.errors import UsageError
from streamgen.core.events import EDGE_FIELDS, Field
from streamgen.core.spec import Spec, option
from streamgen.core.typed import RecordType

_LONGEST_NAME = 255


def parse_name(value: Any) -> str:
    name = units.text(value)
    try:
        name.encode()
    except UnicodeEncodeError:
        raise ValueError("is not valid UTF-8") from None
    if len(name) > _LONGEST_NAME:
        raise ValueError(f"must be at most {_LONGEST_NAME} characters")
    return name


@dataclass(frozen=True, kw_only=True)
class GraphNames(Spec):
    heading: ClassVar[str] = "Graph database"

    node_label: str = option("Node", parse_name, "The label of every node.", "NAME")
    relationship_type: str = option("EDGE", parse_name, "The type of every edge.", "NAME")


@dataclass(frozen=True)
class Table:
    """The nodes of one label, or the edges of one relationship type."""

    name: str
    # What each node or edge stores, `id` included.
    properties: tuple[Field, ...]
    # For edges, the labels of their sources and of their targets.
    ends: tuple[str, str] | None = None


def graph_tables(names: GraphNames, fields: Sequence[Field], types: Sequence[RecordType] = ()) -> list[Table]:
    """Nodes first. A typed graph has a table for each type, and any other stream has one of each kind."""
    if not types:
        label = names.node_label
        return [
            Table(label, (EDGE_FIELDS[3],)),
            Table(names.relationship_type, _stored(fields), (label, label)),
        ]
    if given := names.changed():
        flag = names.options()[next(iter(given))].flag
        raise UsageError(f"{flag} has no effect on a typed graph, whose types are the names; leave it out")
    return [Table(type.name, _stored(type.fields), type.ends) for type in types]


def _stored(fields: Sequence[Field]) -> tuple[Field, ...]:
    return tuple(field for field in fields if field.name not in ("src", "dst", "op"))
