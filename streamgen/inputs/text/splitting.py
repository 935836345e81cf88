"""Lines of delimited text into cells."""

import csv
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from streamgen.inputs.columns.cells import SPREADSHEET_ERROR, parse_number, tidy

COMMENT_MARKS = ("#", "%", "//", "```")
SURE_COMMENT = re.compile(r"\s*(```|[#%]+(\s|$)|[#%]{2}|//)")
MAX_COLUMNS = 4096
# Parsers take a separator of one byte, so this one stands in for a longer one.
STAND_IN = "\x1f"

_SAMPLE_CELL = 500  # characters, which is enough to judge by
_MAX_SAMPLE_ROW_LINES = 50
_MAX_SEPARATORS = 1 << 18  # those within quotes too
# After the columns of a line with spaces: a remark, or NetworkX's dictionary of attributes.
_TAIL = re.compile(r"\s(#\s|\{['}]).*")
_WORD = re.compile(r'"((?:[^"]++|"")*+)"(?![^ \t\n])|("(?:[^"]++|"")*+\Z)|([^ \t\n]+)')


class OpenQuote(Exception):
    """The text ends inside quotes, so the row goes on in the next line."""


def split_row(text: str, separator: str) -> list[str]:
    """Raises csv.Error for quotes out of place, or for more cells than any table has."""
    if separator == " ":
        if len(text.split(None, _MAX_SEPARATORS)) > _MAX_SEPARATORS:
            raise csv.Error("too many columns")
        words = _WORD.findall(text if '"' in text else _TAIL.sub("", text))
        if words and words[-1][1]:
            raise OpenQuote
        return [bare or inside.replace('""', '"') for inside, _, bare in words]
    if text.count(separator) > _MAX_SEPARATORS:
        raise csv.Error("too many columns")
    if '"' not in text:
        return text.split(separator)
    if len(separator) > 1:
        return [
            cell.replace(STAND_IN, separator)
            for cell in split_row(text.replace(separator, STAND_IN), STAND_IN)
        ]
    try:
        return next(csv.reader([text.strip(" ")], delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error as error:
        raise OpenQuote if "end of data" in str(error) else error from None


def filled(cells: list[str]) -> list[str]:
    """Without the empty cells at the end."""
    end = len(cells)
    while end and not cells[end - 1].strip():
        end -= 1
    return cells[:end]


def is_comment(line: str, separator: str, width: int, numeric: bool) -> bool:
    """Among names, #python may well be a node. It is one if its line has the shape of a row."""
    if not line.lstrip().startswith(COMMENT_MARKS) or SPREADSHEET_ERROR.match(line):
        return False
    if numeric or SURE_COMMENT.match(line):
        return True
    cells = len(tolerant_split(line, separator))
    return cells != width if separator == " " else cells < 2


class SampleRow(NamedTuple):
    line: int
    cells: list[str]  # tidy, and filled
    width: int  # with the empty cells at its end

    @property
    def starts_with_numbers(self) -> bool:
        return len(self.cells) > 1 and all(parse_number(cell) is not None for cell in self.cells[:2])


def sample_rows(lines: Mapping[int, str], separator: str) -> list[SampleRow]:
    """The rows that are not empty. Nothing is refused here, since the separator may be only a guess."""
    texts, unfinished = {}, None
    for number, line in lines.items():
        first, text = (unfinished[0], f"{unfinished[1]}\n{line}") if unfinished else (number, line)
        goes_on = number - first < _MAX_SAMPLE_ROW_LINES and _ends_in_quotes(text, separator)
        unfinished = (first, text) if goes_on else None
        texts[first] = lines[first] if goes_on else text
    split = {line: tolerant_split(text, separator) for line, text in texts.items()}
    return [SampleRow(line, filled(cells), len(cells)) for line, cells in split.items() if any(cells)]


def usual(widths: Sequence[int]) -> int:
    """The commonest. In a tie the last row decides, since a title is at the top."""
    counts = Counter(widths)
    return max(counts, key=lambda width: (counts[width], width > 1, width == widths[-1]), default=0)


def tolerant_split(line: str, separator: str) -> list[str]:
    for text in (line, line + '"', line.replace('"', "")):
        try:
            return [tidy(cell[:_SAMPLE_CELL]) for cell in split_row(text, separator)[: MAX_COLUMNS + 1]]
        except (OpenQuote, csv.Error):
            continue
    return [line[:_SAMPLE_CELL]]


def _ends_in_quotes(text: str, separator: str) -> bool:
    try:
        if '"' in text:
            split_row(text, separator)
    except (OpenQuote, csv.Error) as error:
        return isinstance(error, OpenQuote)
    return False
