"""CSV and edge lists. Arrow parses a regular block; any other is read line by line, to name what is wrong."""

import csv
from array import array
from collections.abc import Iterable, Iterator

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from streamgen.inputs.columns.cells import tidy
from streamgen.inputs.options import ReadOptions
from streamgen.inputs.rows import BadInput, Notes, Rows, quoted
from streamgen.inputs.text.layout import TextLayout, find_layout
from streamgen.inputs.text.lines import Lines
from streamgen.inputs.text.splitting import COMMENT_MARKS, OpenQuote, filled, split_row

_MAX_ROW_LINES = 1000


def read_delimited(blocks: Iterable[Lines], options: ReadOptions, notes: Notes) -> Iterator[Rows]:
    parser = None
    for lines in blocks:
        if parser is None:
            if (layout := find_layout(lines, options, notes)) is None:
                continue
            parser = _Parser(layout)
            lines = Lines(layout.first_line, lines.data.split(b"\n", layout.first_line - lines.first)[-1])
        yield parser.parse(lines)
    if parser:
        parser.finish(notes)


class _Parser:
    def __init__(self, layout: TextLayout) -> None:
        self._layout, self._wanted = layout, layout.roles.columns
        self._unfinished: Lines | None = None
        self._skipped = self._first_skipped = 0

    def parse(self, lines: Lines) -> Rows:
        lines, self._unfinished = lines.after(self._unfinished), None
        return self._in_bulk(lines) or self._line_by_line(lines)

    def finish(self, notes: Notes) -> None:
        if self._unfinished:
            raise _open_quote(self._unfinished.first)
        if self._skipped:
            notes.assumed(
                f"skipped comments or repeated headers among the rows: {self._skipped:,}, "
                f"from line {self._first_skipped}"
            )

    def _in_bulk(self, lines: Lines) -> Rows | None:
        """None unless each line is exactly one row, which the slow way would read alike."""
        layout, data, separator = self._layout, lines.data, self._layout.separator
        if b'"' in data:
            if not _is_well_quoted(data, separator):
                return None
        elif separator == " ":
            data = _single_spaced(data)
        if any(_starts_a_line(mark.encode(), data) for mark in (*COMMENT_MARKS, "{")):
            return None
        names = [str(column) for column in range(layout.width)]
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(data),
                pyarrow.csv.ReadOptions(column_names=names, block_size=len(data) + 1, use_threads=False),
                pyarrow.csv.ParseOptions(delimiter=separator),
                pyarrow.csv.ConvertOptions(
                    check_utf8=False,
                    column_types=dict.fromkeys(names, pa.string()),
                    include_columns=[names[column] for column in self._wanted.values()],
                ),
            )
        except pa.ArrowInvalid:
            return None
        columns = {
            role: cells.combine_chunks() for role, cells in zip(self._wanted, table.columns, strict=True)
        }
        numbers = lines.numbers
        # A row of bare separators, or the header again, shows in the first of the columns.
        odd = ["", *(layout.header or ())]
        if (
            len(table) != len(numbers)
            or pc.any(pc.is_in(pc.ascii_trim_whitespace(columns["src"]), pa.array(odd))).as_py()
        ):
            return None
        return Rows(layout.roles, columns, numbers)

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
                raise BadInput(
                    f"line {first}: cannot read {quoted(text)}: {error}; check its quotes"
                ) from None
            if cells is None or self._is_header(cells):
                self._skipped, self._first_skipped = self._skipped + 1, self._first_skipped or first
            elif any(map(str.strip, cells)):
                self._check_width(cells, first, text)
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

    def _check_width(self, cells: list[str], line: int, text: str) -> None:
        """A cell too many or too few would shift the others. Spreadsheets do leave out empty last ones."""
        layout = self._layout
        if len(cells) < layout.width:
            fits = layout.separator != " " and bool(layout.header)
        else:
            fits = len(cells) == layout.width or (layout.full and len(filled(cells)) == layout.width)
        if not fits:
            raise BadInput(
                f"line {line}: {quoted(text)} has {len(cells)} column{'s' * (len(cells) > 1)}, where the table "
                f"has {layout.width}; correct or remove the row, or see --separator"
            )


def _is_well_quoted(data: bytes, separator: str) -> bool:
    """Whether each quote is around a cell of one line. Arrow would make the best of any other, in silence."""
    bare = r'[^" \t\n]+' if separator == " " else rf'[^"{separator}\n]*'
    cells = rf'^(?:(?:"(?:[^"\n]|"")*"|{bare})[{separator}\n])*$'
    return pc.match_substring_regex(pa.scalar(data), cells).as_py()


def _single_spaced(data: bytes) -> bytes:
    data = data.replace(b"\t", b" ")
    while b"  " in data:
        data = data.replace(b"  ", b" ")
    return data.replace(b" \n", b"\n").replace(b"\n ", b"\n").removeprefix(b" ")


def _starts_a_line(mark: bytes, data: bytes) -> bool:
    """Or follows a space, as an indented comment does, or a remark at the end of a row."""
    return mark[:1] in data and (data.startswith(mark) or b"\n" + mark in data or b" " + mark in data)


def _open_quote(line: int) -> BadInput:
    return BadInput(f"line {line}: a quote opens here and is never closed; close it, or remove it")
