"""What the first lines of a delimited file show: its separator, its header, and where its rows begin."""

import csv
import re
from collections import Counter
from dataclasses import dataclass, replace
from typing import NamedTuple

from streamgen.inputs.cells import SPREADSHEET_ERROR, parse_number, tidy
from streamgen.inputs.lines import Lines
from streamgen.inputs.options import SEPARATORS, ReadOptions
from streamgen.inputs.roles import find_roles, is_value, names_both_ends
from streamgen.inputs.rows import BadInput, Notes, Roles, quoted

COMMENT_MARKS = ("#", "%", "//", "```")

_SAMPLE_LINES = 500
_MAX_TITLE_ROWS = 20
_MAX_COLUMNS = 4096
# Earlier ones are less likely to stand inside a cell.
_BY_PREFERENCE = "\t;,| "
_SURE_COMMENT = re.compile(r"\s*(```|[#%]+(\s|$)|[#%]{2}|//)")
# After the columns of a line with spaces: a remark, or NetworkX's dictionary of attributes.
_TAIL = re.compile(r"\s(#\s|\{['}]).*")
_WORD = re.compile(r'"((?:[^"]|"")*)"(?![^ \t\n])|("[^"]*(?:""[^"]*)*\Z)|([^ \t\n]+)')
_OTHER_FORMATS = {
    r"<[?!a-zA-Z][^>]*[ ?][^>]*>|<(graphml|gexf|html)>": "XML or HTML",
    r"\*(?i:vertices|network)\b": "a Pajek file",
    r"(strict\s+)?(di)?graph\b[^\n]*\s*[\[{]|Creator \"": "GML or DOT",
}


class OpenQuote(Exception):
    """The text ends inside quotes, so the row goes on in the next line."""


def split_row(text: str, separator: str) -> list[str]:
    """A row's cells, without any empty ones at its end. Raises csv.Error for quotes out of place."""
    if separator == " ":
        words = _WORD.findall(text if '"' in text else _TAIL.sub("", text))
        if words and words[-1][1]:
            raise OpenQuote
        cells = [bare or inside.replace('""', '"') for inside, _, bare in words]
    elif '"' not in text:
        cells = text.split(separator)
    else:
        try:
            cells = next(
                csv.reader([text.strip(" ")], delimiter=separator, skipinitialspace=True, strict=True)
            )
        except csv.Error as error:
            raise OpenQuote if "end of data" in str(error) else error from None
    while cells and not cells[-1].strip():
        cells.pop()
    return cells


@dataclass(frozen=True)
class Layout:
    separator: str
    width: int
    header: list[str] | None
    first_line: int  # of the rows
    roles: Roles
    numeric: bool  # whether rows begin with a number

    def is_comment(self, line: str) -> bool:
        return _is_comment(line, self.separator, self.width, self.numeric)


class _Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def starts_with_numbers(self) -> bool:
        return len(self.cells) > 1 and all(parse_number(cell) is not None for cell in self.cells[:2])


def find_layout(head: Lines, options: ReadOptions, notes: Notes) -> Layout | None:
    """None if these lines hold only comments."""
    lines = dict(enumerate(head.data.decode().split("\n"), head.first))
    marked = {n: line for n, line in lines.items() if line.lstrip(' "').startswith(COMMENT_MARKS)}
    content: dict[int, str] = {}
    for number, line in lines.items():
        if line.strip() and not (number in marked and _SURE_COMMENT.match(line)):
            content[number] = line
            if len(content) == _SAMPLE_LINES:
                break
    declared = re.fullmatch(r'"?sep=([,;|\t ])"?[,;\t]*', lines[head.first], re.IGNORECASE)
    banner = lines[head.first].lower()
    if declared or banner.startswith("%%matrixmarket"):  # whose first row is the size of the matrix
        content.pop(next(iter(content), 0), None)
    if not content:
        return None
    _refuse_other_formats("\n".join(list(content.values())[:2]))
    separator = SEPARATORS.get(options.separator or "") or (declared and declared[1])
    separator = separator or _likeliest_separator(content, options)
    rows = _rows(content, separator)
    numeric = _mostly_numeric(rows)
    width = _usual_width(rows)
    rows = [row for row in rows if not _is_comment(lines[row.line], separator, width, numeric)]
    header, rows = _header_and_rows(rows, width, options, notes)
    if not rows:
        raise BadInput("there is a header and no edges")
    width = len(header.cells) if header else _usual_width(rows)
    if not 2 <= width <= _MAX_COLUMNS:
        raise BadInput(
            f"line {rows[0].line}: expected 2 to {_MAX_COLUMNS} columns, a source and a target among them, in "
            f"{quoted(lines[rows[0].line])}; see --separator"
        )
    above = [line for number, line in marked.items() if number < rows[0].line]
    names = header.cells if header else _commented_header(above, separator, width, options)
    if header and all(
        len(row.cells) == width + 1 and row.cells[0] == str(n) for n, row in enumerate(rows, 1)
    ):
        names, width = ["", *header.cells], width + 1  # R gives its row numbers no name
    konect = re.match(r"%\s*(sym|asym|bip)\b|%%matrixmarket", banner)
    sample = [(row.cells + [""] * width)[:width] for row in rows]
    roles = find_roles(names, sample, options, notes, third_is_weight=bool(konect))
    roles = replace(roles, bipartite=bool(konect and konect[1] == "bip"))
    first_line = header.line + 1 if header else rows[0].line
    return Layout(separator, width, header and header.cells, first_line, roles, numeric)


def _is_comment(line: str, separator: str, width: int, numeric: bool) -> bool:
    """Among names, #python may well be a node. It is one if its line has the shape of a row."""
    if not line.lstrip().startswith(COMMENT_MARKS) or SPREADSHEET_ERROR.match(line):
        return False
    return numeric or bool(_SURE_COMMENT.match(line)) or len(_tolerant_split(line, separator)) != width


def _refuse_other_formats(text: str) -> None:
    for start, name in _OTHER_FORMATS.items():
        if re.match(start, text.lstrip()[:1000]):
            raise BadInput(f"this looks like {name}; export the edges as CSV or as an edge list")


def _tolerant_split(line: str, separator: str) -> list[str]:
    """For a line seen alone, which may be part of a row."""
    for text in (line, line + '"', line.replace('"', "")):
        try:
            return [tidy(cell) for cell in split_row(text, separator)[: _MAX_COLUMNS + 1]]
        except (OpenQuote, csv.Error):
            continue
    return []


def _rows(content: dict[int, str], separator: str) -> list[_Row]:
    rows, unfinished = [], None
    for number, line in content.items():
        first, text = (unfinished[0], f"{unfinished[1]}\n{line}") if unfinished else (number, line)
        unfinished = (first, text) if _ends_in_quotes(text, separator) and number - first < 50 else None
        if not unfinished:
            rows.append(_Row(first, _tolerant_split(text, separator)))
    if unfinished:
        rows.append(_Row(unfinished[0], _tolerant_split(content[unfinished[0]], separator)))
    return [row for row in rows if any(row.cells)]


def _ends_in_quotes(text: str, separator: str) -> bool:
    try:
        split_row(text, separator) if '"' in text else None
    except (OpenQuote, csv.Error) as error:
        return isinstance(error, OpenQuote)
    return False


def _usual_width(rows: list[_Row]) -> int:
    widths = Counter(len(row.cells) for row in rows)
    last = len(rows[-1].cells) if rows else 0
    return max(widths, key=lambda width: (widths[width], width > 1, width == last), default=0)


def _mostly_numeric(rows: list[_Row]) -> bool:
    return 2 * sum(parse_number(row.cells[0]) is not None for row in rows) >= len(rows)


def _likeliest_separator(content: dict[int, str], options: ReadOptions) -> str:
    def merit(separator: str) -> tuple[bool, ...]:
        rows = _rows(content, separator)
        split = [row for row in rows if len(row.cells) > 1]
        numeric = 2 * sum(row.starts_with_numbers for row in rows) > len(rows)
        named = any(names_both_ends(row.cells, options) for row in split[:_MAX_TITLE_ROWS])
        # "from, to" also splits at its space, and a title may happen to say "from A to B".
        named = named and (separator != " " or numeric)
        return 2 * len(split) > len(rows) or named, named, numeric, bool(split)

    return max(_BY_PREFERENCE, key=merit)


def _header_and_rows(
    rows: list[_Row], width: int, options: ReadOptions, notes: Notes
) -> tuple[_Row | None, list[_Row]]:
    top = rows[: _MAX_TITLE_ROWS + 1]
    top = top[: next((n for n, row in enumerate(top) if row.starts_with_numbers), len(top))]
    named = [n for n, row in enumerate(top) if names_both_ends(row.cells, options)]
    named = [n for n in named if not any(map(is_value, top[n].cells[:2]))]
    if named:
        fitting = [n for n in named if len(top[n].cells) == width]
        start, has_header = (fitting or named)[0], True
    else:
        start = next((n for n, row in enumerate(top) if len(row.cells) >= width), len(top))
        start = start if start < len(rows) else 0
        has_header = _stands_out(rows[start], rows[start + 1 :])
        while has_header and start + 1 < len(top) and _stands_out(rows[start + 1], rows[start + 2 :]):
            start += 1
    if start:
        span = f"lines {rows[0].line} to {rows[start - 1].line}" if start > 1 else f"line {rows[0].line}"
        title = quoted(" ".join(rows[0].cells))
        notes.assumed(f"skipped {span}, from {title}, as a title above the table")
    return (rows[start], rows[start + 1 :]) if has_header else (None, rows[start:])


def _stands_out(row: _Row, below: list[_Row]) -> bool:
    """Whether this is a header of unusual names: words above numbers or dates, and no node of a later row."""
    if not below or any(map(is_value, row.cells)):
        return False
    if {cell for cell in row.cells if cell} & {
        cell for each in below if each.cells != row.cells for cell in each.cells
    }:
        return False
    numbered = len({re.sub(r"[\W_]*([12]|\b[ab]|_[ab])$", "", cell.lower()) for cell in row.cells[:2]}) == 1
    paired = numbered and [cell[-1:].lower() for cell in row.cells[:2]] in (["1", "2"], ["a", "b"])
    if paired and len(row.cells[0]) > 1 and not any(c.startswith(row.cells[0][:-1]) for c in below[0].cells):
        return True  # node1,node2 above names of another kind
    return any(map(is_value, below[-1].cells)) or any(map(is_value, below[0].cells))


def _commented_header(
    comments: list[str], separator: str, width: int, options: ReadOptions
) -> list[str] | None:
    """SNAP's "# FromNodeId ToNodeId", and the like."""
    for comment in reversed(comments[-_MAX_TITLE_ROWS:]):
        for between in (separator, ",", " "):
            names = _tolerant_split(comment.lstrip("#%/ "), between)
            if len(names) == width and names_both_ends(names, options):
                return names
    return None
