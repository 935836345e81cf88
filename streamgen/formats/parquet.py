"""Parquet files, through pyarrow, in row groups of a fixed size."""

import io
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from streamgen.core.events import EdgeBatch, Field, rows_within
from streamgen.formats.arrow import arrow_schema, record_batch
from streamgen.formats.base import Emit, Writer
from streamgen.formats.options import PROVENANCE_KEY, provenance_text

_GROUP_BYTES = 16 << 20
_FEW_LABELS = 256


def _has_few_labels(field: Field) -> bool:
    """Then they serve as Parquet's dictionary, and no text is spelled out only to be looked up again."""
    return 0 < len(field.labels) <= _FEW_LABELS and len(set(field.labels)) == len(field.labels)


class ParquetWriter(Writer):
    """Keeps each batch until its row group is full, so the caller must not reuse a batch's arrays.

    A full group is encoded on another thread while the next fills, and its bytes are emitted after that.
    """

    def __init__(
        self, emit: Emit, fields: Sequence[Field], provenance: Mapping[str, Any], codec: str
    ) -> None:
        self._emit = emit
        self._indexed = {field.name for field in fields if _has_few_labels(field)}
        self._schema = arrow_schema(fields, self._indexed)
        self._group_rows = rows_within(_GROUP_BYTES, fields)
        self._waiting: list[pa.RecordBatch] = []
        # pyarrow writes here and not to the file, so that a failed write is raised as itself.
        self._bytes = io.BytesIO()
        self._file = pq.ParquetWriter(
            self._bytes,
            self._schema,
            compression=codec,
            use_dictionary=[field.name for field in fields if field.labels],
            # Every row group has all of a few labels, so their least and greatest would rule none out.
            write_statistics=[field.name for field in fields if field.name not in self._indexed],
            write_batch_size=8192,
            store_schema=False,  # or Arrow would read the indexed fields as dictionaries, and not as text
        )
        self._file.add_key_value_metadata({PROVENANCE_KEY: provenance_text(provenance)})
        self._encoder = ThreadPoolExecutor(1, "streamgen-parquet")
        self._encoding: Future[None] | None = None

    def begin(self) -> None:
        self._pass_on()

    def write(self, batch: EdgeBatch) -> None:
        self._waiting.append(record_batch(batch, self._indexed))
        self.held += len(batch)
        while self.held >= self._group_rows:
            self._write_group()
        if len(self._waiting) > 4096:  # at a low rate, many tiny batches would outweigh their data
            self._waiting = self._table().combine_chunks().to_batches()

    def advance(self, due: int) -> None:
        if self._encoding and self._encoding.done():
            self._pass_on()

    def finish(self) -> None:
        if self.held:
            self._write_group()
        self._pass_on()
        self._encoder.shutdown()
        self._file.close()
        self._pass_on()

    def _table(self) -> pa.Table:
        return pa.Table.from_batches(self._waiting, self._schema)

    def _write_group(self) -> None:
        table = self._table()
        rest = table[self._group_rows :]
        self._waiting, self.held = rest.to_batches(), len(rest)
        self._pass_on()
        self._encoding = self._encoder.submit(self._encode, table[: self._group_rows])

    def _encode(self, group: pa.Table) -> None:
        # Pages follow the chunks, and the chunks must not follow the batches.
        self._file.write_table(group.combine_chunks(), self._group_rows)

    def _pass_on(self) -> None:
        if self._encoding:
            self._encoding.result()
            self._encoding = None
        if size := self._bytes.tell():
            self._bytes.seek(0)  # the buffer is used again, since fresh memory costs more than filling it
            with self._bytes.getbuffer() as buffer, buffer[:size] as written:
                self._emit(written)
