"""template:TEXT, which is made of other fields of the same record."""

import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from string import Formatter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamgen.core.events import TEXT_PADDING, Field, Longs
from streamgen.effects.forms import MAX_TEXT

_WIDEST_NUMBER = 34  # a sign, 19 digits, a point and 12 decimals


class Slot(NamedTuple):
    """{name}, or {name:08} for an integer of at least eight digits."""

    name: str
    digits: int


def read_template(text: str) -> list[str | Slot]:
    if not text or "\n" in text or "\r" in text:
        raise ValueError("expected one line of text, such as template:user{id}@example.com")
    try:
        parsed = list(Formatter().parse(text))
    except ValueError:
        raise ValueError("a brace has no partner; write {{ or }} for the brace itself") from None
    parts: list[str | Slot] = []
    for literal, name, padding, conversion in parsed:
        if literal:
            parts.append(literal)
        if name is not None:
            if not name or conversion or not re.fullmatch("(0[1-9][0-9]?)?", padding or ""):
                raise ValueError("expected {NAME}, or {NAME:08} for an integer with leading zeros")
            parts.append(Slot(name, int(padding or 0)))
    return parts


class Template:
    def __init__(self, name: str, parts: Sequence[str | Slot], fields: Mapping[str, Field]) -> None:
        """`fields` has every field that a slot names."""
        self._pieces = [
            _Literal(part) if isinstance(part, str) else _Value(fields[part.name], part.digits)
            for part in parts
        ]
        longest = sum(piece.longest for piece in self._pieces)
        if longest > MAX_TEXT:
            raise ValueError(f"its text could be longer than {MAX_TEXT:,} bytes")
        opening = parts[0] if isinstance(parts[0], str) else ""
        self.field = Field(name, "string", width=longest + TEXT_PADDING, opening=opening)

    def fill(self, columns: Mapping[str, NDArray[Any]]) -> NDArray[Any]:
        """The text of each record, from the stored columns of its other fields."""
        values = np.zeros(len(columns["id"]), f"S{self.field.width}")
        ends = values.ctypes.data + self.field.width * np.arange(len(values))
        for piece in self._pieces:
            piece.append(columns, ends)
        return values


class _Literal:
    def __init__(self, text: str) -> None:
        self._text, self.longest = _in_place([text]), len(text.encode())

    def append(self, columns: Mapping[str, NDArray[Any]], ends: Longs) -> None:
        from streamgen.kernels.effects import text

        text.append_values(text.TEXT, self._text.ctypes.data, 0, 0, ends)


class _Value:
    def __init__(self, field: Field, digits: int) -> None:
        if digits and field.type != "long":
            raise ValueError(f"{field.name} is no integer, so it takes no leading zeros")
        self._field, self._digits = field, digits or field.decimals
        self._labels = ("false", "true") if field.type == "boolean" else field.labels
        if self._labels:
            self.longest = max(len(label.encode()) for label in self._labels)
        else:
            self.longest = field.width - TEXT_PADDING if field.width else max(_WIDEST_NUMBER, digits)

    @cached_property
    def _texts(self) -> NDArray[Any]:
        return _in_place(self._labels)

    def append(self, columns: Mapping[str, NDArray[Any]], ends: Longs) -> None:
        from streamgen.kernels.effects import text

        column = np.ascontiguousarray(columns[self._field.name])
        if self._labels:
            column = self._texts.take(column)
        elif self._field.type == "double" and not self._field.decimals:
            column = column.astype(f"S{_WIDEST_NUMBER}")
        kind = {"S": text.TEXT, "f": text.REAL, "i": text.INTEGER}[column.dtype.kind]
        text.append_values(kind, column.ctypes.data, column.itemsize, self._digits, ends)


def _in_place(texts: Sequence[str]) -> NDArray[Any]:
    encoded = [text.encode() for text in texts]
    return np.array(encoded, f"S{max(map(len, encoded)) + TEXT_PADDING}")
