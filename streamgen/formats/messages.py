"""Records one by one, in any format that has no container: the values of Kafka messages."""

from collections.abc import Sequence
from typing import Protocol

from streamgen.core.events import EdgeBatch, Field
from streamgen.core.typed import RecordType
from streamgen.formats import layouts
from streamgen.formats.debezium import DebeziumEncoder
from streamgen.formats.encoder import EncodedRows, Encoder
from streamgen.formats.options import DEBEZIUM


class ValueEncoder(Protocol):
    """Not for use by two threads at once. Making one loads its kernels."""

    # Whether `encode` must be given `TypedBatch.before(part)`.
    needs_before: bool

    def encode(self, records: EdgeBatch, before: EdgeBatch | None = None) -> EncodedRows:
        """The bytes are overwritten by the next call."""


def value_encoder(
    format: str, fields: Sequence[Field], framing: bytes = b"", type: RecordType | None = None
) -> ValueEncoder:
    """`framing` precedes an Avro body. `type` is that of the records, in a typed graph."""
    if format == "avro":
        return Encoder(layouts.avro(fields, framing))
    if format == DEBEZIUM:
        return DebeziumEncoder(fields, type)
    return Encoder(layouts.TEXT_LAYOUTS[format](fields, b""))
