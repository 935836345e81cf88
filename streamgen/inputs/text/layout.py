"""What the first lines of a delimited file show: its separator, its header, and where its rows begin."""

import itertools
import re
from dataclasses import dataclass, replace

from streamgen.inputs.columns.cells import parse_number
from streamgen.inputs.columns.roles import FIRST_ROWS, find_roles, is_value, names_both_ends
from streamgen.inputs.options import SEPARATORS, ReadOptions
from streamgen.inputs.rows import BadInput, Notes, Roles, quoted
from streamgen.inputs.text.header import (
    MAX_TITLE_ROWS,
    commented_header,
    header_and_rows,
    may_be_header,
    names_and_width,
)
from streamgen.inputs.text.lines import Lines
from streamgen.inputs.text.matrix import is_adjacency_matrix
from streamgen.inputs.text.splitting import (
    MAX_COLUMNS,
    SURE_COMMENT,
    is_comment,
    sample_rows,
    tolerant_split,
    usual,
)

# Earlier ones are less likely to stand inside a cell.
_BY_PREFERENCE = (*"\t;,| ", "::")
_DECLARED_SEPARATOR = re.compile(r'"?sep=([,;|\t ])"?[,;\t]*', re.IGNORECASE)
# The first line of KONECT and Matrix Market files, whose third column is a weight.
_BANNER = re.compile(r"%\s*(sym|asym|bip)\b|%+\s*(matrixmarket)", re.IGNORECASE)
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
    whole: bool  # whether the first row has a whole number in every column that is read
    declared_rows: int | None

    def is_comment(self, line: str) -> bool:
        return is_comment(line, self.separator, self.width, self.numeric)


def find_layout(head: Lines, options: ReadOptions, notes: Notes) -> TextLayout | None:
    """None if these lines hold no edge."""
    lines = head.data.decode().split("\n")
    declared, banner = _DECLARED_SEPARATOR.fullmatch(lines[0]), _BANNER.match(lines[0])
    kept = (
        each for each in enumerate(lines, head.first) if each[1].strip() and not SURE_COMMENT.match(each[1])
    )
    content = dict(itertools.islice(kept, FIRST_ROWS))
    if declared or banner:
        content.pop(head.first, None)
    size = _matrix_size(lines[0], content) if banner and banner[2] else None
    if not content:
        return None
    _refuse_other_formats("\n".join(itertools.islice(content.values(), 3)))
    separator = SEPARATORS.get(options.separator or "", options.separator)
    separator = separator or (declared[1] if declared else _likeliest_separator(content, options))
    rows = sample_rows(content, separator)
    numeric = 2 * sum(parse_number(row.cells[0]) is not None for row in rows) >= len(rows)
    width = usual([row.width for row in rows])
    rows = [row for row in rows if not is_comment(content[row.line], separator, width, numeric)]
    if not rows:
        return None
    if not (options.columns or banner) and is_adjacency_matrix([row.cells for row in rows]):
        raise BadInput(
            "this looks like an adjacency matrix; save it as an edge list or as Matrix Market. "
            "If it is an edge list, give --columns src,dst"
        )
    header, rows = header_and_rows(rows, options, notes)
    if not rows:
        return None
    names, width = names_and_width(header, rows)
    if not 2 <= width <= MAX_COLUMNS or max(len(row.cells) for row in (header or rows[0], *rows)) < 2:
        raise BadInput(
            f"line {rows[0].line}: expected 2 to {MAX_COLUMNS} columns, a source and a target among them, "
            f"in {quoted(content[rows[0].line])}; see --separator"
        )
    names = names or commented_header(lines[: rows[0].line - head.first], separator, width, options)
    sample = [(row.cells + [""] * width)[:width] for row in rows]
    later = _later_rows(lines[max(content) + 1 - head.first :], separator, width)
    roles = find_roles(names, sample + later, options, notes, third_is_weight=bool(banner))
    if not (names or options.columns or any(map(is_value, rows[0].cells))):
        say = notes.warn if may_be_header(rows) else notes.assumed
        say(f"line {rows[0].line} is an edge. If it is a header, give --columns src=NAME,dst=NAME")
    return TextLayout(
        separator,
        width,
        header.cells if header else None,
        header.line + 1 if header else rows[0].line,
        replace(roles, numbered_apart=bool((banner and banner[1] == "bip") or (size and size[0] != size[1]))),
        numeric,
        full=all(row[-1] for row in sample),
        whole=all(sample[0][column].lstrip("-").isdigit() for column in roles.columns.values()),
        declared_rows=size[2] if size else None,
    )


def _matrix_size(banner: str, content: dict[int, str]) -> list[int] | None:
    """Takes Matrix Market's first row out of `content`: its rows, columns and entries. Some files lack it."""
    if "array" in banner.lower().split():
        raise BadInput("this is a dense matrix; save it in Matrix Market's coordinate format")
    line = min(content, default=0)
    if not re.fullmatch(r"\s*([0-9]{1,18}\s+){2}[0-9]{1,18}\s*", content.get(line, "")):
        return None
    return [int(number) for number in content.pop(line).split()]


def _later_rows(lines: list[str], separator: str, width: int) -> list[list[str]]:
    """Rows from all over the block, since the first ones of a sorted file may all be of one node."""
    spread = lines[:: len(lines) // FIRST_ROWS + 1]
    rows = (
        tolerant_split(line, separator) for line in spread if not is_comment(line, separator, width, True)
    )
    return [row for row in rows if len(row) == width]


def _refuse_other_formats(text: str) -> None:
    for start, name in _OTHER_FORMATS.items():
        if re.match(start, text.lstrip()[:1000]):
            raise BadInput(f"this looks like {name}; export the edges as CSV or as an edge list")


def _likeliest_separator(content: dict[int, str], options: ReadOptions) -> str:
    def merit(separator: str) -> tuple[bool, ...]:
        rows = sample_rows(content, separator)
        split = [row for row in rows if row.width > 1]
        numeric = 2 * sum(row.starts_with_numbers for row in rows) > len(rows)
        named = any(names_both_ends(row.cells, options) for row in split[:MAX_TITLE_ROWS])
        # "from, to" also splits at its space, and a title may happen to say "from A to B".
        named = named and (separator != " " or numeric)
        return 2 * len(split) > len(rows) or named, named, numeric, bool(split)

    return max(_BY_PREFERENCE, key=merit)
