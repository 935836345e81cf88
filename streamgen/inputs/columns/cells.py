"""Single cells as people and spreadsheets write them, and a column of them gathered block by block."""

import re
import unicodedata
from array import array
from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from streamgen.core.events import Longs

SPREADSHEET_ERROR = re.compile(r"#(N/A|NULL!|DIV/0!|VALUE!|REF!|NAME\?|NUM!|SPILL!|ERROR!|#{3,})")

_PADDING = " \t\n\0\xa0\u200b\u202f\u3000"
_PLAIN = re.compile(r"[+-]?(\d{1,40}(\.\d{0,40})?|\.\d{1,40})([eE][+-]?\d{1,3})?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>[ ,.'’])\d{3}((?P=mark)\d{3})*(?!(?P=mark))([.,]\d+)?")


def tidy(cell: str) -> str:
    """Without padding, and with accents composed: macOS stores them apart."""
    return unicodedata.normalize("NFC", cell.strip(_PADDING))


def parse_number(cell: str) -> Decimal | None:
    """12, 12.5, 1.2e3, 12,5, 1,234 or 1.234.567. A lone point is a decimal point."""
    if not _PLAIN.fullmatch(cell):
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-")
        if not _PLAIN.fullmatch(cell) and (grouped := _GROUPED.fullmatch(cell)):
            cell = cell.replace(grouped["mark"], "")
        if not _PLAIN.fullmatch(cell := cell.replace(",", ".")):
            return None
    return Decimal(cell)


def lost_digits(number: Decimal) -> bool:
    """Whether this is a long number that a spreadsheet has shortened, as in 1.23457E+11."""
    return number.adjusted() >= 11 and int(number.as_tuple().exponent) > 0


def as_text(cells: pa.Array) -> pa.Array:
    return cells.cast(pa.string()).fill_null("")


def as_integers(cells: pa.Array) -> Longs | None:
    """The cells as numbers if each is a plain whole one, whose text the number would give back."""
    if cells.null_count or pa.types.is_boolean(cells.type):
        return None
    if pa.types.is_string(cells.type):  # Arrow would read 007 and 0x1F as numbers too
        cells = pc.ascii_trim_whitespace(cells)
        if pc.any(pc.and_(pc.starts_with(cells, "0"), pc.greater(pc.binary_length(cells), 1))).as_py():
            return None
    with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
        cells[:8].cast(pa.int64())  # Arrow is slow to fail on a whole block
        return cells.cast(pa.int64()).to_numpy()
    return None


class Distinct(NamedTuple):
    """A column as its different texts, so that Python looks at each only once."""

    texts: list[str]
    codes: NDArray[np.int32]  # for each row, an index into `texts`

    def rows(self, wanted: Sequence[bool]) -> NDArray[np.bool_]:
        """Which rows hold one of the wanted texts."""
        return np.asarray(wanted)[self.codes]


# A block of a column: numbers, or text that is yet to be understood.
Part: TypeAlias = "NDArray[Any] | pa.DictionaryArray"


def as_part(cells: pa.Array) -> Part:
    integers = as_integers(cells)
    return as_text(cells).dictionary_encode() if integers is None else integers


class Parts:
    """A column, block by block. Whole numbers grow in one buffer, which saves joining them and holding them twice."""

    def __init__(self) -> None:
        self._integers = array("q")
        self._later: list[Part] = []

    def add(self, part: Part) -> None:
        if isinstance(part, np.ndarray) and part.dtype == np.int64 and not self._later:
            self._integers.frombytes(part.data.cast("B"))
        else:
            self._later.append(part)

    def listed(self) -> list[Part]:
        return [np.frombuffer(self._integers, np.int64), *self._later] if self._integers else self._later

    def drop(self, rows: NDArray[np.bool_]) -> None:
        parts, self._integers, self._later = self.listed(), array("q"), []
        for part, kept in zip(parts, np.split(~rows, np.cumsum([len(each) for each in parts])), strict=False):
            if kept.any():
                is_text = not isinstance(part, np.ndarray)
                self._later.append(
                    as_text(pc.filter(part, kept)).dictionary_encode() if is_text else part[kept]
                )


def joined(parts: Sequence[Part]) -> NDArray[Any]:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def all_numbers(parts: Sequence[Part]) -> bool:
    return all(isinstance(part, np.ndarray) for part in parts)


def distinct(parts: Sequence[Part]) -> Distinct:
    """Blocks that were read as numbers go back to text, since some other block was not."""
    encoded = [
        as_text(pa.array(part)).dictionary_encode() if isinstance(part, np.ndarray) else part
        for part in parts
    ]
    whole = pa.chunked_array(encoded).unify_dictionaries()
    codes = np.concatenate([chunk.indices.to_numpy() for chunk in whole.chunks])
    return Distinct([tidy(text) for text in whole.chunk(0).dictionary.to_pylist()], codes)
