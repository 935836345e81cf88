"""The writer for each format."""

from collections.abc import Mapping, Sequence
from typing import Any

from streamgen.core.events import Field
from streamgen.formats.base import BLOCK_ROWS, Emit, Writer
from streamgen.formats.layouts import TEXT_LAYOUTS
from streamgen.formats.text import TextWriter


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
