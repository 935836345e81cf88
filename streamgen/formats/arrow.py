"""Batches as Arrow data. The caller has checked that pyarrow is installed."""

from collections.abc import Sequence
from functools import lru_cache

import pyarrow as pa

from streamgen.core.events import EdgeBatch, Field

_TYPES = {
    "long": pa.int64(),
    "timestamp": pa.timestamp("ms", "UTC"),
    "double": pa.float64(),
    "string": pa.string(),
}


def arrow_schema(fields: Sequence[Field]) -> pa.Schema:
    return pa.schema([pa.field(field.name, _TYPES[field.type], nullable=False) for field in fields])


def record_batch(batch: EdgeBatch) -> pa.RecordBatch:
    columns = [
        _labels(field.labels).take(batch.stored(field.name))
        if field.labels
        else pa.array(batch.stored(field.name), _TYPES[field.type])
        for field in batch.fields
    ]
    return pa.record_batch(columns, schema=arrow_schema(batch.fields))


@lru_cache(maxsize=16)
def _labels(labels: tuple[str, ...]) -> pa.Array:
    return pa.array(labels, pa.string())
