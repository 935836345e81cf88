"""Which of a file's first rows are a title, which is the header, and where the edges begin."""

import itertools
import re
from collections import Counter

from streamgen.inputs.columns import names as column_names
from streamgen.inputs.columns.profile import ENOUGH_ROWS, shape
from streamgen.inputs.columns.roles import is_value, names_both_ends
from streamgen.inputs.options import ReadOptions
from streamgen.inputs.rows import Notes, quoted
from streamgen.inputs.text.splitting import COMMENT_MARKS, SampleRow, filled, tolerant_split, usual

MAX_TITLE_ROWS = 20

_LIST_NAME = re.compile(r"list|feat|vector|embedding", re.IGNORECASE)


def header_and_rows(
    rows: list[SampleRow], options: ReadOptions, notes: Notes
) -> tuple[SampleRow | None, list[SampleRow]]:
    """Only rows above the first that starts with two numbers can be a title or a header."""
    top = list(itertools.takewhile(lambda row: not row.starts_with_numbers, rows[: MAX_TITLE_ROWS + 1]))
    widths = {usual([len(row.cells) for row in rows]), usual([row.width for row in rows])}
    start = _named_header(top, widths, options)
    if start is None and top and _has_telling_names(top[0], rows[1:]):
        start = 0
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


def _has_telling_names(row: SampleRow, below: list[SampleRow]) -> bool:
    """Names such as payer and payee, or user and film, that no later row has as nodes."""
    if len(row.cells) > 2 and row.cells == ["", *map(str, range(len(row.cells) - 1))]:
        return True  # pandas numbers the columns that have no name
    cells = [cell for cell in row.cells[:MAX_TITLE_ROWS] if not re.search(r"\d", cell)]
    if len(cells) < 2 or any(map(is_value, row.cells)) or any(len(each.cells) < 2 for each in below[:1]):
        return False
    if any(set(cells) & set(each.cells) for each in below if each.cells != row.cells):
        return False
    if below and len(row.cells) != len(below[0].cells) and not _LIST_NAME.search(row.cells[-1]):
        return False
    return bool(_LIST_NAME.search(row.cells[-1]) and below and is_value(below[0].cells[-1])) or any(
        (column_names.are_twins(*pair) and column_names.direction(*pair))
        or column_names.kinds(*pair) == "two"
        for pair in itertools.combinations(cells, 2)
    )


def may_be_header(rows: list[SampleRow]) -> bool:
    """Whether a first row of words is unlike the rest: by the shape of a cell, or since none of them comes again."""
    first, below = rows[0].cells, [row.cells for row in rows[1:]]
    counts = Counter(cell for row in (first, *below) for cell in row if cell)
    if len(below) < 2 or any(counts[cell] > 1 for cell in first):
        return False
    if _odd_shapes(first, below):
        return True
    recurring = sum(any(counts[cell] > 1 for cell in row) for row in below)
    return recurring >= (0.9 * len(below) if len(below) >= ENOUGH_ROWS else len(below))


def _odd_shapes(first: list[str], below: list[list[str]]) -> int:
    """In how many columns the cells below have one shape, other than plain words, and the first has another."""
    shapes = [set(map(shape, column)) for column in zip(*below, strict=False)]
    return sum(
        len(each) == 1 and not each & {shape(cell), "a"} for cell, each in zip(first, shapes, strict=False)
    )


def _stands_out(row: SampleRow, below: list[SampleRow]) -> bool:
    """Whether this is a header of unusual names: words above numbers or dates, and no node of a later row."""
    later = {cell for each in below if each.cells != row.cells for cell in each.cells if cell}
    if not later or any(map(is_value, row.cells)) or later.intersection(row.cells):
        return False
    numbered = re.fullmatch(r"(.+)(?:1\n\1[2]|a\n\1b)", "\n".join(row.cells[:2]).lower())
    if numbered and not any(cell.lower().startswith(numbered[1]) for cell in later):
        return True  # node1 and node2, above names of another kind
    if any(map(is_value, below[0].cells + below[-1].cells)):
        return True
    are_words = all(re.fullmatch(r"#? ?[^\W\d][\w ]*", cell) for cell in row.cells)
    return (
        are_words
        and len(below) >= ENOUGH_ROWS
        and _odd_shapes(row.cells, [each.cells for each in below]) >= 2
    )


def names_and_width(header: SampleRow | None, rows: list[SampleRow]) -> tuple[list[str] | None, int]:
    width = usual([row.width for row in rows])
    if header is None:
        return None, width
    names = header.cells
    if all(len(row.cells) == len(names) + 1 and row.cells[0] == str(n) for n, row in enumerate(rows, 1)):
        names = ["", *names]  # R gives its row numbers no name
    if usual([len(row.cells) for row in rows]) > len(names):
        # Unless the last name is that of a list, the first row will be refused for its extra values.
        width = width if _LIST_NAME.search(names[-1]) else 0
    width = max(width, len(names), header.width)
    return names + [""] * (width - len(names)), width


def _has_later_twins(names: list[str]) -> bool:
    """Such as user_a and user_b, where position alone would not find them."""
    return any(
        column_names.are_counted(*pair) or (column_names.are_twins(*pair) and column_names.direction(*pair))
        for pair in itertools.combinations(names[1:MAX_TITLE_ROWS], 2)
    )


def commented_header(above: list[str], separator: str, width: int, options: ReadOptions) -> list[str] | None:
    """SNAP's "# FromNodeId ToNodeId", and the like."""
    comments = [line for line in above if line.lstrip().startswith(COMMENT_MARKS)]
    for comment in reversed(comments[-MAX_TITLE_ROWS:]):
        for between in (separator, ",", " "):
            text = comment.lstrip("#%/ ").removeprefix("fields\t")  # Zeek's logs say so
            if len(names := filled(tolerant_split(text, between))) == width and (
                names_both_ends(names, options) or (between != " " and _has_later_twins(names))
            ):
                return names
    return None
