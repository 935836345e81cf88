"""A graph's tables in Ladybug, which the bulk loader and the live sink make alike."""

from collections.abc import Sequence

from streamgen.core.errors import UsageError
from streamgen.formats.graph_names import Table

COLUMN_TYPES = {
    "long": "INT64",
    "timestamp": "INT64",
    "double": "DOUBLE",
    "string": "STRING",
    "boolean": "BOOL",
}
_RESERVED = frozenset(
    "from to _id _label _src _dst _direction _length _nodes _rels _place_holder _row_offset "  # noqa: SIM905
    "_src_offset _dst_offset".split()
)


def quoted(name: str) -> str:
    return "`" + name.replace("`", "``") + "`"


def check_tables(tables: Sequence[Table]) -> None:
    """Refuse the names that Ladybug cannot take."""
    for table in tables:
        for field in table.properties:
            if field.name.lower() in _RESERVED:
                raise UsageError(f"--property {field.name}: Ladybug reserves that name; choose another")
    if len({table.name.lower() for table in tables}) < len(tables):
        raise UsageError(
            "a label and a type name two tables in Ladybug, which ignores case; make them differ"
        )


def create_table(table: Table, timestamps: str = COLUMN_TYPES["timestamp"]) -> str:
    types = COLUMN_TYPES | {"timestamp": timestamps}
    columns = ", ".join(f"{quoted(field.name)} {types[field.type]}" for field in table.properties)
    if table.ends is None:
        return f"CREATE NODE TABLE {quoted(table.name)}({columns}, PRIMARY KEY (id))"
    source, target = map(quoted, table.ends)
    return f"CREATE REL TABLE {quoted(table.name)}(FROM {source} TO {target}, {columns})"
