"""--layout: a backfill's files as a graph database's bulk loader wants them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from streamgen.backfill.loaders.base import NODES_FILE, BulkLayout, Loader, TypedLayout
from streamgen.backfill.loaders.databases import LADYBUG_SCRIPT, Ladybug, Neo4j, Neptune
from streamgen.core import units
from streamgen.core.errors import UsageError
from streamgen.core.events import Field
from streamgen.core.spec import Spec, group, option
from streamgen.core.typed import RecordType
from streamgen.formats.graph_names import GraphNames, graph_tables

LAYOUTS: dict[str, type[Loader]] = {layout.name: layout for layout in (Neo4j, Ladybug, Neptune)}
# What a layout may write beside the shards.
EXTRA_FILES = (NODES_FILE, LADYBUG_SCRIPT)


@dataclass(frozen=True, kw_only=True)
class LayoutOptions(Spec):
    heading: ClassVar[str] = "Graph database"

    layout: str | None = option(
        None,
        units.choice(*LAYOUTS),
        "neo4j, ladybug or neptune: write node and edge files for that bulk loader, and print its command.",
        "LAYOUT",
    )
    names: GraphNames = group(GraphNames)

    def check(self) -> None:
        if self.layout is None and (given := self.names.changed()):
            raise UsageError(f"{self.options()[next(iter(given))].flag} is only for --layout")

    def bulk(self, fields: Sequence[Field], format: str | None, codec: str | None) -> BulkLayout | None:
        """`format` and `codec` are None unless the user gave them."""
        if not self.layout:
            return None
        return BulkLayout(LAYOUTS[self.layout](graph_tables(self.names, fields), format, codec, typed=False))

    def typed_bulk(
        self, types: Sequence[RecordType], format: str | None, codec: str | None
    ) -> TypedLayout | None:
        if not self.layout:
            return None
        return TypedLayout(
            LAYOUTS[self.layout](graph_tables(self.names, (), types), format, codec, typed=True)
        )
