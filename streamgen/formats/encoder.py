"""Turns a batch into bytes by a layout, in one kernel call."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamgen.core.events import EdgeBatch, Field, Longs, null_mask
from streamgen.formats.layouts import RecordLayout, avro_long
from streamgen.kernels.codec import encode
from streamgen.kernels.codec.text import write_short_doubles

_WIDEST_NUMBER = 34  # a sign, 19 digits, a point and 12 decimals
_LONGEST_ESCAPE = 6  # bytes for one, in JSON
_TEXT_ACTIONS = {"avro": encode.AVRO_TEXT, "json": encode.JSON_TEXT, "csv": encode.CSV_TEXT}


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
        self._layout = layout
        self._tables: list[NDArray[np.uint8] | Longs] = []  # memory that the steps point into
        self._steps = steps = np.zeros(len(layout.fields), encode.STEP)
        self._suffix = (int(self._pooled([layout.suffix])[0]), len(layout.suffix))
        self._widest_row = len(layout.suffix)
        for step, field, prefix in zip(steps, layout.fields, layout.prefixes, strict=True):
            union_branch = avro_long(1) if field.nullable and layout.syntax == "avro" else b""
            literals = self._pooled([prefix + union_branch, prefix + layout.null])
            step["prefix"], step["null_text"] = literals[:2]
            step["prefix_length"], step["null_length"] = np.diff(literals)
            step["action"] = _action(field, layout.syntax)
            step["decimals"], step["scale"] = field.decimals, 10**field.decimals
            labels = self._pooled(_labels(field, layout))
            step["labels"] = labels.ctypes.data
            widest = np.diff(labels).max(initial=_WIDEST_NUMBER) + _LONGEST_ESCAPE * field.width
            self._widest_row += len(prefix + union_branch) + int(widest)
        self._out = np.empty(encode.SLACK, np.uint8)
        plain = (steps["action"] < encode.RAW_TEXT).all() and not any(each.nullable for each in layout.fields)
        self._kernel = encode.encode_rows if plain else encode.encode_any_rows
        self._kernel(steps, *self._suffix, self._out, np.zeros(1, np.int64))
        if encode.RAW_TEXT in steps["action"]:
            _shortest_texts(np.empty(0), layout.syntax)

    def encode(self, records: EdgeBatch, before: EdgeBatch | None = None) -> EncodedRows:
        """The bytes are overwritten by the next call."""
        if len(self._out) < (needed := len(records) * self._widest_row + encode.SLACK):
            self._out = np.empty(needed, np.uint8)
        fields = self._layout.fields
        columns = [self._column(records, field) for field in fields]
        masks = [_padded_mask(records, field) if field.nullable else None for field in fields]
        self._steps["column"] = [column.ctypes.data for column in columns]
        self._steps["width"] = [column.itemsize for column in columns]
        self._steps["nulls"] = [0 if mask is None else mask.ctypes.data for mask in masks]
        bounds = np.empty(len(records) + 1, np.int64)
        self._kernel(self._steps, *self._suffix, self._out, bounds)
        return EncodedRows(self._out[: bounds[-1]], bounds)

    def _column(self, records: EdgeBatch, field: Field) -> NDArray[Any]:
        stored = records.stored(field.name)
        if field.type != "double":
            return np.ascontiguousarray(stored, f"S{field.width}" if field.width else np.int64)
        values, syntax = np.ascontiguousarray(stored, np.float64), self._layout.syntax
        return values if field.decimals or syntax == "avro" else _shortest_texts(values, syntax)

    def _pooled(self, pieces: Sequence[bytes]) -> Longs:
        """The address of each piece, and of the end of the last."""
        pool = np.frombuffer(b"".join(pieces) + bytes(encode.SLACK), np.uint8)
        addresses = pool.ctypes.data + np.cumsum([0, *map(len, pieces)], dtype=np.int64)
        self._tables += [pool, addresses]
        return addresses


def _action(field: Field, syntax: str) -> int:
    if field.width:
        return _TEXT_ACTIONS[syntax]
    if field.type in ("string", "boolean"):
        return encode.LABEL
    if syntax == "avro":
        return encode.RAW_LONG if field.type == "double" else encode.VARINT
    if field.type == "double":
        return encode.FIXED_POINT if field.decimals else encode.RAW_TEXT
    return encode.DECIMAL


def _labels(field: Field, layout: RecordLayout) -> list[bytes]:
    if field.type == "boolean":
        return [b"\0", b"\1"] if layout.syntax == "avro" else [b"false", b"true"]
    return list(map(layout.escape, field.labels))


def _padded_mask(records: EdgeBatch, field: Field) -> NDArray[np.bool_]:
    return np.concatenate([records.extra[null_mask(field.name)], np.zeros(encode.SLACK, np.bool_)])


def _shortest_texts(values: NDArray[np.float64], syntax: str) -> NDArray[Any]:
    """Each double as the shortest text that reads back as it."""
    texts, done = np.zeros(len(values), f"S{_WIDEST_NUMBER}"), np.empty(len(values), np.bool_)
    write_short_doubles(values, texts.ctypes.data, texts.itemsize, done)
    if not done.all():
        texts[~done] = list(map(repr, values[~done].tolist()))
        # As Java reads them. JSON has no such numbers, so there they are strings.
        quote = '"' if syntax == "json" else ""
        odd = {"NaN": np.isnan(values), "Infinity": values == np.inf, "-Infinity": values == -np.inf}
        for word, rows in odd.items():
            texts[rows] = quote + word + quote
    return texts


class Joiner:
    """Makes rows out of pieces of other rows. The bytes are overwritten by the next call."""

    def __init__(self) -> None:
        self._out = np.empty(encode.SLACK, np.uint8)
        self.join(*np.empty((2, 1, 0), np.int64))  # loads the kernel

    def join(self, addresses: Longs, lengths: Longs) -> EncodedRows:
        """Row i is made of the pieces at addresses[:, i]."""
        if len(self._out) < (needed := int(lengths.sum()) + encode.SLACK):
            self._out = np.empty(2 * needed, np.uint8)
        bounds = np.empty(addresses.shape[1] + 1, np.int64)
        encode.join_pieces(addresses, lengths, self._out, bounds)
        return EncodedRows(self._out[: bounds[-1]], bounds)


def pieces_of(rows: EncodedRows) -> tuple[Longs, Longs]:
    """The address and the length of each row."""
    return rows.data.ctypes.data + rows.bounds[:-1], np.diff(rows.bounds)
