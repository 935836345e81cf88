"""Tells an adjacency matrix from an edge list, whose first two columns it would otherwise pass for."""

from streamgen.inputs.columns.cells import parse_number
from streamgen.inputs.columns.roles import FIRST_ROWS


def is_adjacency_matrix(rows: list[list[str]]) -> bool:
    top, labels = rows[0], [row[0] for row in rows[1:]]
    if len(labels) >= 2 and parse_number(top[0]) is None:
        # The nodes are named along the top, with or without a corner cell, and down the side.
        for names in (top, top[1:]):
            is_labelled = names[: len(labels)] == labels and _is_square(len(labels), len(names))
            if is_labelled and all(not cell or parse_number(cell) is not None for cell in rows[1][1:]):
                return True
        return len(labels) >= 4 and _is_bare(rows[1:])
    return _is_bare(rows)


def _is_square(rows: int, width: int) -> bool:
    """A large matrix has more rows than the sample."""
    return rows == width or FIRST_ROWS / 2 < rows < width


def _is_bare(rows: list[list[str]]) -> bool:
    size, width = len(rows), len(rows[0])
    if min(size, width) < 3 or any(len(row) != width for row in rows):
        return False
    is_binary = all(parse_number(cell) in (0, 1) for row in rows[:50] for cell in row[:50])
    if not _is_square(size, width):
        return is_binary and width >= 4
    corner = [[parse_number(cell) for cell in row[:50]] for row in rows[:50]]
    if any(None in row for row in corner):
        return False
    is_symmetric = corner == [list(column) for column in zip(*corner, strict=True)]
    has_no_loops = not any(row[n] for n, row in enumerate(corner))
    return is_binary or (is_symmetric or has_no_loops if size > 3 else is_symmetric and has_no_loops)
