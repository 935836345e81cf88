"""A block of regular lines at once: whole numbers through a kernel, and anything else through Arrow."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from streamgen.inputs.rows import Rows
from streamgen.inputs.text.layout import TextLayout
from streamgen.inputs.text.lines import Lines
from streamgen.inputs.text.splitting import COMMENT_MARKS, STAND_IN

# A file of a few lines is not worth loading numba for.
KERNEL_BYTES = 1 << 10


def parse_in_bulk(lines: Lines, layout: TextLayout) -> Rows | None:
    """None unless each line is exactly one row, which the slow way would read alike."""
    data, separator, numbers = lines.data, layout.separator, lines.numbers
    has_quotes = b'"' in data
    if not data or any(_starts_a_line(mark.encode(), data) for mark in (*COMMENT_MARKS, "{")):
        return None
    if len(separator.encode()) > 1 or separator in "-0123456789":
        if has_quotes or STAND_IN.encode() in data:
            return None
        data, separator = data.replace(separator.encode(), STAND_IN.encode()), STAND_IN
    if has_quotes and not _is_well_quoted(data, separator):
        return None
    columns = None
    if layout.whole and not has_quotes and len(data) >= KERNEL_BYTES:
        columns = _by_kernel(data, separator, layout, len(numbers))
    if columns is None:
        data = _single_spaced(data) if separator == " " and not has_quotes else data
        columns = _by_arrow(data, separator, layout, len(numbers))
    if columns is None:
        return None
    return Rows(layout.roles, {role: columns[n] for role, n in layout.roles.columns.items()}, numbers)


def _by_kernel(data: bytes, separator: str, layout: TextLayout, count: int) -> dict[int, pa.Array] | None:
    from streamgen.kernels.codec.parse import parse_integers

    wanted = sorted(set(layout.roles.columns.values()))
    slots, out = np.full(layout.width, -1), np.empty((len(wanted), count), np.int64)
    slots[wanted] = range(len(wanted))
    if not parse_integers(np.frombuffer(data, np.uint8), ord(separator), slots, out):
        return None
    return {n: pa.array(column) for n, column in zip(wanted, out, strict=True)}


def _by_arrow(data: bytes, separator: str, layout: TextLayout, count: int) -> dict[int, pa.Array] | None:
    names, wanted = [str(n) for n in range(layout.width)], set(layout.roles.columns.values())
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(column_names=names, block_size=len(data) + 1, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=separator),
            pyarrow.csv.ConvertOptions(
                check_utf8=False,
                column_types=dict.fromkeys(names, pa.string()),
                include_columns=[names[n] for n in wanted],
            ),
        )
    except pa.ArrowInvalid:
        return None
    columns = {n: table[names[n]].combine_chunks() for n in wanted}
    # A row of bare separators, or the header again, shows in the sources.
    sources, odd = (
        pc.ascii_trim_whitespace(columns[layout.roles.columns["src"]]),
        ["", *(layout.header or ())],
    )
    return None if len(table) != count or pc.any(pc.is_in(sources, pa.array(odd))).as_py() else columns


def _is_well_quoted(data: bytes, separator: str) -> bool:
    """Whether each quote is around a cell of one line. Arrow would make the best of any other, in silence."""
    escaped = rf"\x{ord(separator):02x}"
    bare = r'[^" \t\n]+' if separator == " " else rf'[^"{escaped}\n]*'
    cells = rf'^(?:(?:"(?:[^"\n]|"")*"|{bare})[{escaped}\n])*$'
    return pc.match_substring_regex(pa.scalar(data), cells).as_py()


def _single_spaced(data: bytes) -> bytes:
    data = data.replace(b"\t", b" ")
    while b"  " in data:
        data = data.replace(b"  ", b" ")
    return data.replace(b" \n", b"\n").replace(b"\n ", b"\n").removeprefix(b" ")


def _starts_a_line(mark: bytes, data: bytes) -> bool:
    """Or follows a space, as an indented comment does, or a remark at the end of a row."""
    return mark[:1] in data and (data.startswith(mark) or b"\n" + mark in data or b" " + mark in data)
