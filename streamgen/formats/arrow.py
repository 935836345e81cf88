"""Batches as Arrow data. The caller has checked that pyarrow is installed."""

from collections.abc import Sequence
from functools import lru_cache

import pyarrow as pa

from streamgen.core.events import EdgeBatch, Field, null_mask

_TYPES = {
    "long": pa.int64(),
    "timestamp": pa.timestamp("ms", "UTC"),
    "double": pa.float64(),
    "string": pa.string(),
    "boolean": pa.bool_(),
}


def arrow_schema(fields: Sequence[Field]) -> pa.Schema:
    return pa.schema([pa.field(field.name, _TYPES[field.type], field.nullable) for field in fields])


def record_batch(batch: EdgeBatch) -> pa.RecordBatch:
    columns = [_column(batch, field) for field in batch.fields]
    return pa.record_batch(columns, schema=arrow_schema(batch.fields))


def _column(batch: EdgeBatch, field: Field) -> pa.Array:
    stored = batch.stored(field.name)
    nulls = batch.extra[null_mask(field.name)] if field.nullable else None
    if field.labels:
        return _labels(field).take(pa.array(stored, mask=nulls))
    if field.width:  # it is UTF-8 already, which need not be checked
        return pa.array(stored, pa.binary(), mask=nulls).view(pa.string())
    return pa.array(stored, _TYPES[field.type], mask=nulls)


@lru_cache(maxsize=1024)
def _labels(field: Field) -> pa.Array:
    return pa.array(field.labels, pa.string())
