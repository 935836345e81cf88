"""The options of the database sink."""

import os
from dataclasses import dataclass
from typing import Any, ClassVar

from streamgen.core import units
from streamgen.core.errors import UsageError
from streamgen.core.spec import Spec, group, option
from streamgen.formats.graph_names import GraphNames, parse_name


@dataclass(frozen=True, kw_only=True)
class DatabaseOptions(Spec):
    heading: ClassVar[str] = "Graph database"

    user: str | None = option(
        None,
        parse_name,
        "Log in as this user, with the password in NEO4J_PASSWORD or FALKORDB_PASSWORD.",
        "NAME",
    )
    database: str | None = option(None, parse_name, "For Bolt. By default the user's home database.", "NAME")
    names: GraphNames = group(GraphNames)
    cypher: str | None = option(
        None, units.text, "Run the statements in this file, which get each batch as $events.", "FILE"
    )
    concurrency: int = option(1, units.count(1, 256), "Transactions in flight at a time.", "N")
    transaction_size: int = option(1000, units.count(1, 100_000), "The most events in a transaction.", "N")
    bolt_timeout: float = option(
        30.0, units.duration, "Fail when events wait and the database commits none for this long.", "DURATION"
    )

    def check(self) -> None:
        if self.cypher and "relationship_type" in self.names.changed():
            raise UsageError("--relationship-type has no effect with --cypher; name the type in that file")

    def password(self, variable: str) -> str | None:
        password = os.environ.get(variable)
        if self.user and not password:
            raise UsageError(f"--user {units.shown(self.user)}: put the password in {variable}")
        return password or None

    def identity(self) -> dict[str, Any]:
        """What decides where events land, so that a resumed run may not change it."""
        changed = self.changed()
        return self.names.changed() | {
            name: changed[name] for name in ("database", "cypher") if name in changed
        }
