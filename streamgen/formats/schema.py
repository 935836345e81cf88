"""The Avro schema of a record."""

from collections.abc import Sequence
from typing import Any

from streamgen.core.events import EDGE_FIELDS, Field, edge_schema


def avro_schema(fields: Sequence[Field]) -> dict[str, Any]:
    """The schema in edge.avsc, with the fields that options append."""
    schema = edge_schema()
    for field in fields[len(EDGE_FIELDS) :]:
        schema["fields"].append(
            {"name": field.name, "type": field.type} | ({"doc": field.doc} if field.doc else {})
        )
    return schema
