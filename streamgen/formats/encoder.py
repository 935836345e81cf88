"""Turns a batch into bytes by a layout, in one kernel call."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamgen.core.events import EdgeBatch, Field, Longs
from streamgen.formats.layouts import RecordLayout
from streamgen.kernels.codec import encode

_WIDEST_NUMBER = 34  # a sign, 19 digits, a point and 12 decimals


class EncodedRows(NamedTuple):
    """Row i is data[bounds[i] : bounds[i + 1]]."""

    data: NDArray[np.uint8]
    bounds: Longs


# For a first call that only loads a kernel.
NO_ROWS = EncodedRows(np.empty(encode.SLACK, np.uint8), np.zeros(1, np.int64))


class Encoder:
    """Not for use by two threads at once. Making one loads the kernel, so that no event waits for that."""

    needs_before = False

    def __init__(self, layout: RecordLayout) -> None:
        self._fields = layout.fields
        self._tables: list[NDArray[np.uint8] | Longs] = []  # memory that the steps point into
        self._steps = steps = np.zeros(len(layout.fields), encode.STEP)
        literals = self._pooled([*layout.prefixes, layout.suffix])
        steps["prefix"], steps["prefix_length"] = literals[:-2], np.diff(literals)[:-1]
        self._suffix = (int(literals[-2]), len(layout.suffix))
        self._widest_row = int(literals[-1] - literals[0])
        for step, field in zip(steps, layout.fields, strict=True):
            step["action"] = _action(field, layout.binary)
            step["decimals"], step["scale"] = field.decimals, 10**field.decimals
            labels = self._pooled([layout.escape(label) for label in field.labels])
            step["labels"] = labels.ctypes.data
            self._widest_row += int(np.diff(labels).max(initial=_WIDEST_NUMBER))
        self._out = np.empty(encode.SLACK, np.uint8)
        encode.encode_rows(steps, *self._suffix, self._out, np.zeros(1, np.int64))

    def encode(self, records: EdgeBatch, before: EdgeBatch | None = None) -> EncodedRows:
        """The bytes are overwritten by the next call."""
        if len(self._out) < (needed := len(records) * self._widest_row + encode.SLACK):
            self._out = np.empty(needed, np.uint8)
        columns = [
            np.ascontiguousarray(
                records.stored(field.name), np.float64 if field.type == "double" else np.int64
            )
            for field in self._fields
        ]
        self._steps["column"] = [column.ctypes.data for column in columns]
        bounds = np.empty(len(records) + 1, np.int64)
        encode.encode_rows(self._steps, *self._suffix, self._out, bounds)
        return EncodedRows(self._out[: bounds[-1]], bounds)

    def _pooled(self, pieces: Sequence[bytes]) -> Longs:
        """The address of each piece, and of the end of the last."""
        pool = np.frombuffer(b"".join(pieces) + bytes(encode.SLACK), np.uint8)
        addresses = pool.ctypes.data + np.cumsum([0, *map(len, pieces)], dtype=np.int64)
        self._tables += [pool, addresses]
        return addresses


def _action(field: Field, binary: bool) -> int:
    if field.type == "string":
        return encode.LABEL
    if field.type == "double":
        return encode.RAW_LONG if binary else encode.FIXED_POINT
    return encode.VARINT if binary else encode.DECIMAL
