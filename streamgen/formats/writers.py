"""The writer for each format."""

from collections.abc import Mapping, Sequence
from typing import Any

from streamgen.core.events import Field
from streamgen.core.typed import RecordType
from streamgen.formats.base import BLOCK_ROWS, Emit, Writer
from streamgen.formats.layouts import TEXT_LAYOUTS
from streamgen.formats.options import DEBEZIUM
from streamgen.formats.text import TextWriter


def make_writer(
    name: str,
    emit: Emit,
    fields: Sequence[Field],
    provenance: Mapping[str, Any],
    codec: str | None = None,
    block_rows: int = BLOCK_ROWS,
    type: RecordType | None = None,
) -> Writer:
    """`provenance` goes into the header of the formats that have one. `block_rows` is for Avro.

    With a `type`, the file holds that type of a typed graph, and is written with `write_part`.
    """
    if name == "avro":
        from streamgen.formats.avro_container import AvroWriter

        return AvroWriter(emit, fields, provenance, codec or "none", block_rows, type)
    if name == "parquet":
        from streamgen.formats.parquet import ParquetWriter

        return ParquetWriter(emit, fields, provenance, codec or "snappy")
    if name == DEBEZIUM:
        from streamgen.formats.json_writers import DebeziumWriter

        return DebeziumWriter(emit, fields, type)
    return TextWriter(emit, TEXT_LAYOUTS[name](fields))
