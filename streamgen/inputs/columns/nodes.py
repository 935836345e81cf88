"""Node ids: numbers if every one is a number, and otherwise text."""

import re

import numpy as np

from streamgen.core.events import Longs
from streamgen.inputs.columns import cells
from streamgen.inputs.columns.cells import Distinct, Part
from streamgen.inputs.rows import BadInput, BadRows, Notes, Places, quoted

# Text that stands out among numbers is a slip, such as a row of totals. More than this is a way of naming.
_SLIP_SHARE = 0.25
_SLIP_KINDS = 20
_NO_VALUE = {"nan", "n/a", "na", "null", "none", "\\n", "-", "?"}
# As numbers, these might fall together with other ids: 007 with 7, and 1.000 with either 1 or 1000.
_MORE_THAN_A_NUMBER = re.compile(r"[+-]?(0\d+|\d{1,3}\.\d{3})|\+\d+|\d+[eE]\d+")


def read_nodes(
    src: list[Part], dst: list[Part], as_text: bool, places: Places, notes: Notes
) -> tuple[Longs, Longs, list[str] | None]:
    """The two columns, and the names that they index if the ids are text."""
    if cells.all_numbers(src + dst) and not as_text:
        return cells.joined(src), cells.joined(dst), None
    ends = _Ends(cells.distinct(src + dst), places)
    ends.refuse_missing()
    numbers = None if as_text else ends.numbers()
    names = None
    if numbers is None:
        ends.warn_of_odd_names(notes)
        index: dict[str, int] = {}  # tidying makes some texts the same
        numbers = np.array([index.setdefault(text, len(index)) for text in ends.texts])
        names = list(index)
        if not as_text:
            notes.assumed(f"node ids are text, such as {quoted(names[0])}")
    return numbers[ends.codes[: places.count]], numbers[ends.codes[places.count :]], names


class _Ends:
    """Every src, then every dst."""

    def __init__(self, column: Distinct, places: Places) -> None:
        self.texts, self.codes = column
        self._places = places

    def refuse_missing(self) -> None:
        missing = [not text or bool(cells.SPREADSHEET_ERROR.fullmatch(text)) for text in self.texts]
        if any(missing):
            raise self._bad_rows(missing, "", "fill it in, see --columns")

    def numbers(self) -> Longs | None:
        """The number that each text is, if each is one."""
        words, values = [], []
        for text in self.texts:
            values.append(value := cells.parse_number(text))
            words.append(value is None or value != value.to_integral_value())
            if len(words) == 4 * _SLIP_KINDS and sum(words) > _SLIP_KINDS:
                return None
        if any(words):
            if sum(words) <= _SLIP_KINDS and np.array(words)[self.codes].mean() <= _SLIP_SHARE:
                among = ", where the other node ids are whole numbers"
                raise self._bad_rows(words, among, "correct the row, give --text-ids")
            return None
        whole = [value for value in values if value is not None]
        shortened = [
            "+" in text[1:] and cells.lost_digits(n) for text, n in zip(self.texts, whole, strict=True)
        ]
        if any(shortened):
            raise BadInput(
                f"{self._first(shortened)}, a number that has lost its last digits; "
                "export the column again with all of them"
            )
        if (
            min(whole) < -(2**63)
            or max(whole) >= 2**63
            or any(map(_MORE_THAN_A_NUMBER.fullmatch, self.texts))
        ):
            return None
        return np.array([int(value) for value in whole])

    def warn_of_odd_names(self, notes: Notes) -> None:
        if any(vacant := [text.lower() in _NO_VALUE for text in self.texts]):
            notes.warn(f"{self._first(vacant)}, which is taken as a node's name and not as a missing value")
        if any(broken := ["\n" in text for text in self.texts]):
            notes.warn(f"{self._first(broken)}, with a line break in it; check that its quotes are meant")

    def _bad_rows(self, bad: list[bool], remark: str, way_out: str) -> BadRows:
        in_src, in_dst = np.array(bad)[self.codes].reshape(2, -1)
        return BadRows(self._first(bad) + remark, in_src | in_dst, way_out)

    def _first(self, wanted: list[bool]) -> str:
        by_row = self.codes.reshape(2, -1).T
        row, end = divmod(int(np.array(wanted)[by_row].argmax()), 2)
        text = self.texts[by_row[row, end]]
        return f"{self._places.of(row)}: {('src', 'dst')[end]} is {quoted(text) if text else 'empty'}"
