"""The writer for each format."""

from collections.abc import Mapping, Sequence
from typing import Any

from streamgen.core.events import Field
from streamgen.core.typed import RecordType
from streamgen.formats.base import Emit, Writer
from streamgen.formats.layouts import TEXT_LAYOUTS
from streamgen.formats.options import DEBEZIUM
from streamgen.formats.text import TextWriter


def make_writer(
    name: str,
    emit: Emit,
    fields: Sequence[Field],
    provenance: Mapping[str, Any],
    codec: str | None = None,
    paced: bool = False,
    type: RecordType | None = None,
) -> Writer:
    """`provenance` goes into the header of the formats that have one. A `paced` file is kept up to date.

    With a `type`, the file holds that type of a typed graph, and is written with `write_part`.
    """
    if name == "avro":
        from streamgen.formats.avro_container import AvroWriter

        return AvroWriter(emit, fields, provenance, codec or "none", paced, type)
    if name == "parquet":
        from streamgen.formats.parquet import ParquetWriter

        return ParquetWriter(emit, fields, provenance, codec or "snappy")
    if name == DEBEZIUM:
        from streamgen.formats.json_writers import DebeziumWriter

        return DebeziumWriter(emit, fields, type)
    return TextWriter(emit, TEXT_LAYOUTS[name](fields))


def make_mixed_writer(name: str, emit: Emit, types: Sequence[RecordType]) -> Writer:
    """For all types of a typed graph in one file of JSON Lines."""
    from streamgen.formats.json_writers import MixedWriter

    return MixedWriter(emit, name, types)
