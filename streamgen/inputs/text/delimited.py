"""CSV and edge lists. A regular block is parsed in bulk; any other line by line, to name what is wrong."""

import csv
from array import array
from collections.abc import Iterable, Iterator

import pyarrow as pa

from streamgen.inputs.columns.cells import tidy
from streamgen.inputs.options import ReadOptions
from streamgen.inputs.rows import BadInput, Notes, Rows, quoted
from streamgen.inputs.text.bulk import parse_in_bulk
from streamgen.inputs.text.layout import TextLayout, find_layout
from streamgen.inputs.text.lines import Lines
from streamgen.inputs.text.splitting import OpenQuote, filled, split_row

_MAX_ROW_LINES = 1000


def read_delimited(blocks: Iterable[Lines], options: ReadOptions, notes: Notes) -> Iterator[Rows]:
    parser = None
    for lines in blocks:
        if parser is None:
            if (layout := find_layout(lines, options, notes)) is None:
                continue
            parser = _Parser(layout, notes)
            lines = Lines(layout.first_line, lines.data.split(b"\n", layout.first_line - lines.first)[-1])
        yield parser.parse(lines)
    if parser:
        parser.finish()


class _Parser:
    def __init__(self, layout: TextLayout, notes: Notes) -> None:
        self._layout, self._wanted, self._notes = layout, layout.roles.columns, notes
        self._unfinished: Lines | None = None
        self._count = self._skipped = self._first_skipped = 0

    def parse(self, lines: Lines) -> Rows:
        lines, self._unfinished = lines.after(self._unfinished), None
        rows = parse_in_bulk(lines, self._layout) or self._line_by_line(lines)
        self._count += len(rows.numbers)
        return rows

    def finish(self) -> None:
        if self._unfinished:
            raise _open_quote(self._unfinished.first)
        if self._skipped:
            self._notes.assumed(
                f"skipped comments or repeated headers among the rows: {self._skipped:,}, "
                f"from line {self._first_skipped}"
            )
        if self._layout.declared_rows not in (None, self._count):
            self._notes.miscounted(self._layout.declared_rows or 0, self._count)

    def _line_by_line(self, lines: Lines) -> Rows:
        layout = self._layout
        columns: dict[str, list[str]] = {role: [] for role in self._wanted}
        numbers = array("q")
        first, text = 0, ""
        for number, line in enumerate(lines.data.decode().split("\n")[:-1], lines.first):
            first, text = (first, f"{text}\n{line}") if text else (number, line)
            try:
                cells = None if layout.is_comment(text) else split_row(text, layout.separator)
            except OpenQuote:
                if number - first > _MAX_ROW_LINES:
                    raise _open_quote(first) from None
                continue
            except csv.Error as error:
                self._notes.bad_rows(f"line {first}: cannot read {quoted(text)}: {error}", "check its quotes")
                cells = []
            if cells is None or self._is_header(cells):
                self._skipped, self._first_skipped = self._skipped + 1, self._first_skipped or first
            elif any(map(str.strip, cells)) and self._fits(cells, first, text):
                numbers.append(first)
                for role, column in self._wanted.items():
                    columns[role].append(cells[column] if column < len(cells) else "")
            text = ""
        if text:
            self._unfinished = Lines(first, f"{text}\n".encode())
        return Rows(
            layout.roles, {role: pa.array(cells, pa.string()) for role, cells in columns.items()}, numbers
        )

    def _is_header(self, cells: list[str]) -> bool:
        header = self._layout.header
        return (
            bool(header and cells and cells[0].strip() == header[0])
            and list(map(tidy, filled(cells))) == header
        )

    def _fits(self, cells: list[str], line: int, text: str) -> bool:
        """A cell too many or too few would shift the others. Spreadsheets do leave out empty last ones."""
        layout = self._layout
        if len(cells) < layout.width:
            fits = layout.separator != " " and bool(layout.header)
        else:
            fits = len(cells) == layout.width or (layout.full and len(filled(cells)) == layout.width)
        if not fits:
            self._notes.bad_rows(
                f"line {line}: {quoted(text)} has {len(cells)} column{'s' * (len(cells) > 1)}, where the table "
                f"has {layout.width}",
                "correct the row, see --separator",
            )
        return fits


def _open_quote(line: int) -> BadInput:
    return BadInput(f"line {line}: a quote opens here and is never closed; close it, or remove it")
