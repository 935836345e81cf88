"""What the first lines of a delimited file show: its separator, its header, and where its rows begin."""

import itertools
import re
from dataclasses import dataclass, replace

from streamgen.inputs.columns.cells import parse_number
from streamgen.inputs.columns.roles import find_roles, is_value, names_both_ends
from streamgen.inputs.options import SEPARATORS, ReadOptions
from streamgen.inputs.rows import BadInput, Notes, Roles, quoted
from streamgen.inputs.text.lines import Lines
from streamgen.inputs.text.splitting import (
    COMMENT_MARKS,
    MAX_COLUMNS,
    SURE_COMMENT,
    SampleRow,
    filled,
    is_comment,
    sample_rows,
    tolerant_split,
    usual,
)

_SAMPLE_LINES = 500
_MAX_TITLE_ROWS = 20
# Earlier ones are less likely to stand inside a cell.
_BY_PREFERENCE = "\t;,| "
_DECLARED_SEPARATOR = re.compile(r'"?sep=([,;|\t ])"?[,;\t]*', re.IGNORECASE)
# The first line of KONECT and Matrix Market files, whose third column is a weight.
_BANNER = re.compile(r"%\s*(sym|asym|bip)\b|%%(matrixmarket)", re.IGNORECASE)
# Each of these would otherwise pass for a table of names.
_OTHER_FORMATS = {
    r"<[?!]|<(graphml|gexf|html)\b": "XML or HTML",
    r"\*(?i:vertices|network)\b": "a Pajek file",
    r"(strict\s+)?(di)?graph\b[^\n]*\s*[\[{]|Creator \"": "GML or DOT",
    r"""[\[(][\[(\s]*(-?\d+|'[^']*'|"[^"]*")\s*,""": "a list of pairs in JSON or Python",
}


@dataclass(frozen=True)
class TextLayout:
    separator: str
    width: int
    header: list[str] | None
    first_line: int  # of the rows
    roles: Roles
    numeric: bool  # whether rows begin with a number
    full: bool  # whether the last column always has a value

    def is_comment(self, line: str) -> bool:
        return is_comment(line, self.separator, self.width, self.numeric)


def find_layout(head: Lines, options: ReadOptions, notes: Notes) -> TextLayout | None:
    """None if these lines hold only comments."""
    lines = head.data.decode().split("\n")
    declared, banner = _DECLARED_SEPARATOR.fullmatch(lines[0]), _BANNER.match(lines[0])
    kept = (
        each for each in enumerate(lines, head.first) if each[1].strip() and not SURE_COMMENT.match(each[1])
    )
    # Matrix Market's first row is the size of the matrix.
    content = dict(itertools.islice(kept, int(bool(declared or (banner and banner[2]))), _SAMPLE_LINES))
    if not content:
        return None
    _refuse_other_formats("\n".join(itertools.islice(content.values(), 3)))
    separator = SEPARATORS.get(options.separator or "")
    separator = separator or (declared[1] if declared else _likeliest_separator(content, options))
    rows = sample_rows(content, separator)
    numeric = 2 * sum(parse_number(row.cells[0]) is not None for row in rows) >= len(rows)
    width = usual([row.width for row in rows])
    rows = [row for row in rows if not is_comment(content[row.line], separator, width, numeric)]
    if not rows:
        return None
    header, rows = _header_and_rows(rows, options, notes)
    if not rows:
        raise BadInput("there is a header and no edges")
    names, width = _names_and_width(header, rows)
    if not 2 <= width <= MAX_COLUMNS or max(len(row.cells) for row in (header or rows[0], *rows)) < 2:
        raise BadInput(
            f"line {rows[0].line}: expected 2 to {MAX_COLUMNS} columns, a source and a target among them, "
            f"in {quoted(content[rows[0].line])}; see --separator"
        )
    names = names or _commented_header(lines[: rows[0].line - head.first], separator, width, options)
    sample = [(row.cells + [""] * width)[:width] for row in rows]
    roles = find_roles(names, sample, options, notes, third_is_weight=bool(banner))
    if not (names or options.columns or any(map(is_value, rows[0].cells))):
        notes.assumed(f"line {rows[0].line} is an edge. If it is a header, give --columns src=NAME,dst=NAME")
    return TextLayout(
        separator,
        width,
        header.cells if header else None,
        header.line + 1 if header else rows[0].line,
        replace(roles, bipartite=bool(banner and banner[1] == "bip")),
        numeric,
        full=all(row[-1] for row in sample),
    )


def _refuse_other_formats(text: str) -> None:
    for start, name in _OTHER_FORMATS.items():
        if re.match(start, text.lstrip()[:1000]):
            raise BadInput(f"this looks like {name}; export the edges as CSV or as an edge list")


def _likeliest_separator(content: dict[int, str], options: ReadOptions) -> str:
    def merit(separator: str) -> tuple[bool, ...]:
        rows = sample_rows(content, separator)
        split = [row for row in rows if row.width > 1]
        numeric = 2 * sum(row.starts_with_numbers for row in rows) > len(rows)
        named = any(names_both_ends(row.cells, options) for row in split[:_MAX_TITLE_ROWS])
        # "from, to" also splits at its space, and a title may happen to say "from A to B".
        named = named and (separator != " " or numeric)
        return 2 * len(split) > len(rows) or named, named, numeric, bool(split)

    return max(_BY_PREFERENCE, key=merit)


def _header_and_rows(
    rows: list[SampleRow], options: ReadOptions, notes: Notes
) -> tuple[SampleRow | None, list[SampleRow]]:
    """Only rows above the first that starts with two numbers can be a title or a header."""
    top = list(itertools.takewhile(lambda row: not row.starts_with_numbers, rows[: _MAX_TITLE_ROWS + 1]))
    widths = {usual([len(row.cells) for row in rows]), usual([row.width for row in rows])}
    start = _named_header(top, widths, options)
    has_header = start is not None
    if start is None:
        enough = min(widths) if any(row.width < min(widths) for row in top) else 2
        start = next((n for n, row in enumerate(top) if len(row.cells) >= enough), len(top)) % len(rows)
        has_header = _stands_out(rows[start], rows[start + 1 :])
        while has_header and start + 1 < len(top) and _stands_out(rows[start + 1], rows[start + 2 :]):
            start += 1
    if start:
        span = f"lines {rows[0].line} to {rows[start - 1].line}" if start > 1 else f"line {rows[0].line}"
        # Without a header to end it, a title cannot be told from a first row that is short.
        say = notes.assumed if has_header else notes.warn
        say(f"skipped {span}, from {quoted(' '.join(rows[0].cells))}, as a title above the table")
    return (rows[start], rows[start + 1 :]) if has_header else (None, rows[start:])


def _named_header(top: list[SampleRow], widths: set[int], options: ReadOptions) -> int | None:
    """A row of usual names, unless it merely follows other rows of its shape, as in a graph of words."""
    found = [
        n
        for n, row in enumerate(top)
        if names_both_ends(row.cells, options)
        and not any(map(is_value, row.cells[:2]))
        and (n < 2 or row.line - top[n - 1].line > 1 or any(len(r.cells) != len(row.cells) for r in top[:n]))
    ]
    return next((n for n in found if top[n].width in widths), found[0] if found else None)


def _stands_out(row: SampleRow, below: list[SampleRow]) -> bool:
    """Whether this is a header of unusual names: words above numbers or dates, and no node of a later row."""
    later = {cell for each in below if each.cells != row.cells for cell in each.cells if cell}
    if not later or any(map(is_value, row.cells)) or later.intersection(row.cells):
        return False
    numbered = re.fullmatch(r"(.+)(?:1\n\1[2]|a\n\1b)", "\n".join(row.cells[:2]).lower())
    if numbered and not any(cell.lower().startswith(numbered[1]) for cell in later):
        return True  # node1 and node2, above names of another kind
    return any(map(is_value, below[0].cells + below[-1].cells))


def _names_and_width(header: SampleRow | None, rows: list[SampleRow]) -> tuple[list[str] | None, int]:
    width = usual([row.width for row in rows])
    if header is None:
        return None, width
    names = header.cells
    if all(len(row.cells) == len(names) + 1 and row.cells[0] == str(n) for n, row in enumerate(rows, 1)):
        names = ["", *names]  # R gives its row numbers no name
    if usual([len(row.cells) for row in rows]) > len(names):
        width = 0  # the rows have more values than the header has names, and the first of them will say so
    width = max(width, len(names), header.width)
    return names + [""] * (width - len(names)), width


def _commented_header(above: list[str], separator: str, width: int, options: ReadOptions) -> list[str] | None:
    """SNAP's "# FromNodeId ToNodeId", and the like."""
    comments = [line for line in above if line.lstrip().startswith(COMMENT_MARKS)]
    for comment in reversed(comments[-_MAX_TITLE_ROWS:]):
        for between in (separator, ",", " "):
            names = filled(tolerant_split(comment.lstrip("#%/ "), between))
            if len(names) == width and names_both_ends(names, options):
                return names
    return None
