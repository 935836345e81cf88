"""JSON Lines that say more than the record: what it was before, or of which type it is."""

from collections.abc import Sequence

import numpy as np

from streamgen.core.events import EdgeBatch, Field
from streamgen.core.typed import Part, RecordType, TypedBatch
from streamgen.formats import layouts
from streamgen.formats.base import Emit, Writer
from streamgen.formats.debezium import DebeziumEncoder
from streamgen.formats.encoder import EncodedRows, Encoder, Joiner, pieces_of
from streamgen.formats.messages import ValueEncoder
from streamgen.formats.options import DEBEZIUM


class DebeziumWriter(Writer):
    def __init__(self, emit: Emit, fields: Sequence[Field], type: RecordType | None) -> None:
        self._emit, self._encoder = emit, _json_lines(DEBEZIUM, fields, type, b"{")

    def write(self, batch: EdgeBatch) -> None:
        self._emit(self._encoder.encode(batch).data.data)

    def write_part(self, batch: TypedBatch, part: Part) -> None:
        self._emit(_encoded(self._encoder, batch, part).data.data)


class MixedWriter(Writer):
    """All types of a typed graph as JSON Lines, in the stream's order, each with "type" first."""

    def __init__(self, emit: Emit, format: str, types: Sequence[RecordType]) -> None:
        self._emit, self._joiner = emit, Joiner()
        self._encoders = {
            type.name: _json_lines(format, type.fields, type, b'{"type":%b,' % layouts.json_text(type.name))
            for type in types
        }

    def write(self, batch: EdgeBatch) -> None:
        assert isinstance(batch, TypedBatch)
        addresses, lengths = np.empty((2, 1, len(batch)), np.int64)
        for part in batch.parts():
            encoded = _encoded(self._encoders[part.type.name], batch, part)
            addresses[0, part.rows], lengths[0, part.rows] = pieces_of(encoded)
        self._emit(self._joiner.join(addresses, lengths).data.data)


def _json_lines(
    format: str, fields: Sequence[Field], type: RecordType | None, opening: bytes
) -> ValueEncoder:
    if format == DEBEZIUM:
        return DebeziumEncoder(fields, type, b"\n", opening)
    return Encoder(layouts.jsonl(fields, b"\n", opening))


def _encoded(encoder: ValueEncoder, batch: TypedBatch, part: Part) -> EncodedRows:
    return encoder.encode(part.records, batch.before(part) if encoder.needs_before else None)
