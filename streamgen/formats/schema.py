"""The Avro schema of a record."""

from collections.abc import Sequence
from typing import Any

from streamgen.core.events import Field, edge_schema
from streamgen.core.typed import RecordType

_TIMESTAMP = {"type": "long", "logicalType": "timestamp-millis"}


def avro_schema(fields: Sequence[Field], type: RecordType | None = None) -> dict[str, Any]:
    """The schema in edge.avsc with the fields that options append, or that of one type of a typed graph."""
    schema = edge_schema() | {"fields": [avro_field(field) for field in fields]}
    if type:
        doc = "An edge from {} to {}.".format(*type.ends) if type.ends else "A node."
        schema |= {"name": type.name, "doc": doc}
    return schema


def avro_field(field: Field) -> dict[str, Any]:
    type = dict(_TIMESTAMP) if field.type == "timestamp" else field.type
    # Null comes first, as Flink and Spark expect of a union that they derive or read.
    typed: dict[str, Any] = {"type": ["null", type], "default": None} if field.nullable else {"type": type}
    return {"name": field.name, **typed} | ({"doc": field.doc} if field.doc else {})


def state_fields(fields: Sequence[Field]) -> list[Field]:
    """The fields that describe a node or an edge, without those that describe one of its events."""
    return [field for field in fields if field.name not in ("ts", "op")]
