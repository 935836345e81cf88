"""Batches as Arrow data. The caller has checked that pyarrow is installed."""

from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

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
    if field.labels:
        indices = _array(pa.int32(), nulls, stored.astype(np.int32))
        if is_indexed:
            return pa.DictionaryArray.from_arrays(indices, _labels(field), safe=False)
        return pc.take(_labels(field), indices)
    if field.width:  # it is UTF-8 already, which need not be checked
        return pa.array(stored, pa.binary(), mask=nulls).view(pa.string())
    if field.type == "boolean":
        return pa.Array.from_buffers(pa.bool_(), len(stored), [_validity(nulls), _bits(stored)])
    return _array(
        _TYPES[field.type], nulls, np.ascontiguousarray(stored, float if field.type == "double" else np.int64)
    )


def _array(type: pa.DataType, nulls: NDArray[np.bool_] | None, values: NDArray[Any]) -> pa.Array:
    """`pyarrow.array` would import pandas where that is installed, which stalls a stream for a third of a second."""
    return pa.Array.from_buffers(type, len(values), [_validity(nulls), pa.py_buffer(values)])


def _validity(nulls: NDArray[np.bool_] | None) -> pa.Buffer | None:
    return None if nulls is None else _bits(~nulls)


def _bits(values: NDArray[Any]) -> pa.Buffer:
    return pa.py_buffer(np.packbits(values, bitorder="little"))


@lru_cache(maxsize=1024)
def _labels(field: Field) -> pa.Array:
    texts = [label.encode() for label in field.labels]
    offsets = np.cumsum([0, *map(len, texts)], dtype=np.int64)
    labels = pa.LargeStringArray.from_buffers(
        len(texts), pa.py_buffer(offsets), pa.py_buffer(b"".join(texts))
    )
    return labels.cast(pa.string())
