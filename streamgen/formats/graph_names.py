"""The names that a graph has in a database, whether it is bulk-loaded or streamed there."""

from dataclasses import dataclass
from typing import Any, ClassVar

from streamgen.core import units
from streamgen.core.spec import Spec, option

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
