"""A column that --keep names, as a field of the record whose values are exactly those that were read."""

import re
import unicodedata
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamgen.core.events import Field
from streamgen.inputs.columns import cells
from streamgen.inputs.columns.cells import Part
from streamgen.inputs.rows import Notes, quoted
from streamgen.inputs.table import KeptColumn

# 007 and +44 are codes, and 1,234 might be either of two numbers. All three stay text.
_NUMBER = re.compile(r"-?((0|[1-9]\d{0,80})(\.\d{0,80})?|\.\d{1,80})([eE][+-]?\d{1,3})?", re.ASCII)
_NULL = {"", "\\N"}
_NO_NUMBER = {"na", "n/a", "nan", "null", "none"}


def read_kept(column_name: str, parts: list[Part], notes: Notes) -> KeptColumn:
    name = _field_name(column_name)
    if name != column_name:
        notes.assumed(f"the column {quoted(column_name)} is kept as {name} (--keep NAME=COLUMN)")
    if cells.all_numbers(parts):
        return KeptColumn(Field(name, "long"), cells.joined(parts), None)
    texts, codes = cells.distinct(parts)
    nulls = np.array([text in _NULL or text.lower() in _NO_NUMBER for text in texts])
    filled = [text for text, null in zip(texts, nulls, strict=True) if not null]
    if filled and (typed := _typed(filled, name, notes)):
        kind, values = typed[0], np.zeros(len(texts), typed[1].dtype)
        values[~nulls] = typed[1]
        field = Field(name, kind, nullable=bool(nulls.any()))
    else:
        nulls, values = np.array([text in _NULL for text in texts]), np.arange(len(texts), dtype=np.int64)
        field = Field(name, "string", tuple(texts), nullable=bool(nulls.any()))
    return KeptColumn(field, values[codes], nulls[codes] if field.nullable else None)


def _typed(texts: list[str], name: str, notes: Notes) -> tuple[Any, NDArray[Any]] | None:
    """The type that holds every one of these exactly, and their values in it."""
    if all(text.lower() in ("true", "false") for text in texts):
        return "boolean", np.array([text.lower() == "true" for text in texts])
    if not all(map(_NUMBER.fullmatch, texts)):
        return None
    if all(text.lstrip("-").isdigit() and -(2**63) <= int(text) < 2**63 for text in texts):
        return "long", np.array([int(text) for text in texts], np.int64)
    values = [float(text) for text in texts]
    for text, value in zip(texts, values, strict=True):
        # A double holds any 15 digits. NumPy writes more digits than a double has, but they are the double's.
        if (len(text) > 15 or "e" in text.lower()) and not _is_written_form(Decimal(text), value):
            notes.assumed(f"{name} is kept as text, since no long or double is exactly {quoted(text)}")
            return None
    return "double", np.array(values)


def _is_written_form(number: Decimal, value: float) -> bool:
    digits = len(number.as_tuple().digits)
    is_whole = number.as_tuple().exponent == 0
    return number == Decimal(repr(value)) or (not is_whole and number == Decimal(f"{value:.{digits - 1}e}"))


def _field_name(name: str) -> str:
    """A name that Avro, SQL and Cypher all take: Amount (EUR) gives Amount_EUR, and weight:int gives weight."""
    if re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII):
        return name
    letters = unicodedata.normalize("NFKD", name.partition(":")[0] or name).encode("ascii", "ignore").decode()
    plain = re.sub(r"\W+", "_", letters).strip("_") or "column"
    return f"_{plain}" if plain[0].isdigit() else plain
