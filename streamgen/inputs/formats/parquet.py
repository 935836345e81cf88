"""Parquet files, a batch of the wanted columns at a time."""

from collections.abc import Iterator
from contextlib import ExitStack

import pyarrow as pa
import pyarrow.parquet as pq

from streamgen.inputs.columns.roles import FIRST_ROWS
from streamgen.inputs.formats.records import Fields
from streamgen.inputs.opening import Peeked
from streamgen.inputs.options import ReadOptions
from streamgen.inputs.rows import Notes, Rows

MAGIC = b"PAR1"
_BATCH_ROWS = 1 << 17


def read_parquet(stream: Peeked, options: ReadOptions, notes: Notes) -> Iterator[Rows]:
    with ExitStack() as stack:
        file = pq.ParquetFile(stream.with_random_access(stack), pre_buffer=False)
        if (first := next(file.iter_batches(FIRST_ROWS), None)) is None:
            return
        flat = [field.name for field in first.schema if _is_flat(field.type)]
        sample = pa.table({name: first[name].cast(pa.string()) for name in flat})
        fields = Fields(sample.to_pylist(), options, notes)
        done = 0
        for batch in file.iter_batches(_BATCH_ROWS, columns=list(set(fields.names.values()))):
            columns = {role: _plain(batch[name]) for role, name in fields.names.items()}
            yield Rows(fields.roles, columns, range(done + 1, done + len(batch) + 1), "row")
            done += len(batch)


def _is_flat(kind: pa.DataType) -> bool:
    return not (pa.types.is_nested(kind) or "binary" in str(kind) or isinstance(kind, pa.BaseExtensionType))


def _plain(column: pa.Array) -> pa.Array:
    column.validate(full=True)
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    return column.cast(pa.string()) if "string" in str(column.type) else column
