"""Batches as Arrow data. The caller has checked that pyarrow is installed."""

from collections.abc import Collection, Sequence
from functools import lru_cache

import numpy as np
import pyarrow as pa

from streamgen.core.events import EdgeBatch, Field, null_mask

_TYPES = {
    "long": pa.int64(),
    "timestamp": pa.timestamp("ms", "UTC"),
    "double": pa.float64(),
    "string": pa.string(),
    "boolean": pa.bool_(),
}
_DICTIONARY = pa.dictionary(pa.int32(), pa.string())


def arrow_schema(fields: Sequence[Field], indexed: Collection[str] = ()) -> pa.Schema:
    """The fields named in `indexed` stay indices into their labels, as Arrow's dictionaries."""
    return pa.schema(
        pa.field(field.name, _DICTIONARY if field.name in indexed else _TYPES[field.type], field.nullable)
        for field in fields
    )


def record_batch(batch: EdgeBatch, indexed: Collection[str] = ()) -> pa.RecordBatch:
    columns = [_column(batch, field, field.name in indexed) for field in batch.fields]
    return pa.record_batch(columns, schema=arrow_schema(batch.fields, indexed))


def _column(batch: EdgeBatch, field: Field, is_indexed: bool) -> pa.Array:
    stored = batch.stored(field.name)
    nulls = batch.extra[null_mask(field.name)] if field.nullable else None
    if is_indexed:
        indices = pa.array(stored.astype(np.int32), mask=nulls)
        return pa.DictionaryArray.from_arrays(indices, _labels(field), safe=False)
    if field.labels:
        return _labels(field).take(pa.array(stored, mask=nulls))
    if field.width:  # it is UTF-8 already, which need not be checked
        return pa.array(stored, pa.binary(), mask=nulls).view(pa.string())
    return pa.array(stored, _TYPES[field.type], mask=nulls)


@lru_cache(maxsize=1024)
def _labels(field: Field) -> pa.Array:
    return pa.array(field.labels, pa.string())
