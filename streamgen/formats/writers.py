"""Writers turn batches into the bytes of one file. Those bytes never depend on how events were batched."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from streamgen.events import EdgeBatch, Field
from streamgen.formats.layouts import TEXT_LAYOUTS, Layout

# Receives whole records or blocks, and must be done with the bytes when it returns.
Emit = Callable[[bytes | memoryview], object]

BLOCK_ROWS = 4096


class Writer(ABC):
    # Events that have been given to `write` and not yet emitted.
    held = 0

    @abstractmethod
    def begin(self) -> None:
        """Emit the header. Left out when a file is resumed."""

    @abstractmethod
    def write(self, batch: EdgeBatch) -> None: ...

    def finish(self) -> None:  # noqa: B027 - text has nothing to add
        """Emit what is held, and any footer."""


class TextWriter(Writer):
    def __init__(self, emit: Emit, layout: Layout) -> None:
        from streamgen.formats.encoder import Encoder

        self._emit, self._header, self._encoder = emit, layout.header, Encoder(layout)

    def begin(self) -> None:
        self._emit(self._header)

    def write(self, batch: EdgeBatch) -> None:
        self._emit(self._encoder.encode(batch).data.data)


def make_writer(
    name: str,
    emit: Emit,
    fields: Sequence[Field],
    provenance: Mapping[str, Any],
    codec: str | None = None,
    block_rows: int = BLOCK_ROWS,
) -> Writer:
    """`provenance` goes into the header of the formats that have one. `block_rows` is for Avro."""
    if name == "avro":
        from streamgen.formats.avro_container import AvroWriter

        return AvroWriter(emit, fields, provenance, codec or "none", block_rows)
    if name == "parquet":
        from streamgen.formats.parquet import ParquetWriter

        return ParquetWriter(emit, fields, provenance, codec or "snappy")
    return TextWriter(emit, TEXT_LAYOUTS[name](fields))
