"""Debezium's change envelope, as its JSON converter writes it without schemas."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from streamgen.core.events import EdgeBatch, Field
from streamgen.core.typed import OP_ADD, OP_DELETE, RecordType
from streamgen.formats import layouts
from streamgen.formats.encoder import EncodedRows, Encoder, Joiner, pieces_of
from streamgen.formats.schema import state_fields
from streamgen.kernels.codec.encode import SLACK

# In the order of the stored values of `op`.
_CHANGE = (Field("op", "string", ("c", "d", "u")), Field("ts_ms", "timestamp"))


class DebeziumEncoder:
    """`opening` is all that precedes the key "before", and `end` follows the envelope."""

    def __init__(
        self, fields: Sequence[Field], type: RecordType | None, end: bytes = b"", opening: bytes = b"{"
    ) -> None:
        self.needs_before = bool(type and type.has_updates)
        # An untyped stream without deletes has no op.
        self._has_op = any(field.name == "op" for field in fields)
        keys = (opening + b'"before":', b',"after":')
        self._states = [Encoder(layouts.jsonl(state_fields(fields), b"", key + b"{")) for key in keys]
        self._nulls = [np.frombuffer(key + b"null" + bytes(SLACK), np.uint8) for key in keys]
        self._change = Encoder(layouts.jsonl(_CHANGE, end, b","))
        self._joiner = Joiner()

    def encode(self, records: EdgeBatch, before: EdgeBatch | None = None) -> EncodedRows:
        assert before is not None or not self.needs_before
        ops = records.stored("op") if self._has_op else np.full(len(records), OP_ADD)
        addresses, lengths = np.empty((2, 3, len(records)), np.int64)
        sides = ((records if before is None else before, ops != OP_ADD), (records, ops != OP_DELETE))
        for side, (states, present) in enumerate(sides):
            null, rows = self._nulls[side], np.flatnonzero(present)
            addresses[side], lengths[side] = null.ctypes.data, len(null) - SLACK
            if len(rows):
                encoded = self._states[side].encode(states if len(rows) == len(states) else states.take(rows))
                addresses[side, rows], lengths[side, rows] = pieces_of(encoded)
        changes = replace(records, extra={"op": ops, "ts_ms": records.ts})
        addresses[2], lengths[2] = pieces_of(self._change.encode(changes))
        return self._joiner.join(addresses, lengths)
