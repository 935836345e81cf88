"""The Bolt options, and the names that a bulk load shares with them."""

from dataclasses import dataclass
from typing import Any, ClassVar

from streamgen import units
from streamgen.errors import UsageError
from streamgen.spec import Spec, group, option

PASSWORD_VARIABLE = "NEO4J_PASSWORD"
_LONGEST_NAME = 255


def _name(value: Any) -> str:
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

    node_label: str = option("Node", _name, "The label of every node.", "NAME")
    relationship_type: str = option("EDGE", _name, "The type of every edge.", "NAME")


@dataclass(frozen=True, kw_only=True)
class BoltOptions(Spec):
    heading: ClassVar[str] = "Graph database"

    user: str | None = option(
        None,
        _name,
        f"Log in as this user, with the password in {PASSWORD_VARIABLE}. By default NEO4J_USERNAME, or neo4j.",
        "NAME",
    )
    database: str | None = option(None, _name, "By default the user's home database.", "NAME")
    names: GraphNames = group(GraphNames)
    cypher: str | None = option(
        None, units.text, "Run the statements in this file, which get each batch as $events.", "FILE"
    )
    concurrency: int = option(1, units.count(1, 256), "Transactions in flight at a time.", "N")
    transaction_size: int = option(1000, units.count(1, 100_000), "The most events in a transaction.", "N")
    bolt_timeout: float = option(
        30.0, units.duration, "Fail when events wait and none is committed for this long.", "DURATION"
    )

    def check(self) -> None:
        if self.cypher and "relationship_type" in self.names.changed():
            raise UsageError("--relationship-type has no effect with --cypher; name the type in that file")

    def identity(self) -> dict[str, Any]:
        """What decides where events land, so that a resumed run may not change it."""
        changed = self.changed()
        return self.names.changed() | {
            name: changed[name] for name in ("database", "cypher") if name in changed
        }
