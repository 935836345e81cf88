"""Which column is what: by --columns, or by names and contents together. Any doubt is said, with its way out."""

import re
from collections.abc import Mapping, Sequence

from streamgen.core import units
from streamgen.core.typed import OPS
from streamgen.inputs.columns import names
from streamgen.inputs.columns.cells import parse_number
from streamgen.inputs.columns.dates import is_date
from streamgen.inputs.columns.ends import find_ends
from streamgen.inputs.columns.own_stream import OWN_NAMES, is_own_stream, own_columns
from streamgen.inputs.columns.profile import Column, Pair
from streamgen.inputs.columns.time_choice import TimeChoice, find_time, holds_years, time_parts
from streamgen.inputs.options import ReadOptions, chosen_columns, kept_columns
from streamgen.inputs.rows import KEPT, BadInput, Notes, Roles, quoted

Sample = Sequence[Sequence[str]]  # the first rows and perhaps some later ones, as tidy text

FIRST_ROWS = 500

_UNIT_IN_NAME = re.compile(r"[\W_](s|ms|us|ns)\W*$", re.IGNORECASE)
_ROWS_SHOWN = 3
_ROW_CHARACTERS = 56


def names_both_ends(header: Sequence[str], options: ReadOptions) -> bool:
    """Whether this row is surely a header."""
    chosen = chosen_columns(options.columns) if options.columns else {}
    by_name = {names.key(column) for column in chosen.values() if isinstance(column, str)}
    return names.usual_ends(header) is not None or (bool(by_name) and by_name <= set(map(names.key, header)))


def is_value(cell: str) -> bool:
    """Whether this is a number or a date, as no column's name is."""
    return parse_number(cell) is not None or is_date(cell)


def find_roles(
    header: Sequence[str] | None,
    sample: Sample,
    options: ReadOptions,
    notes: Notes,
    third_is_weight: bool = False,
) -> Roles:
    """Every row of the sample is as wide as the header."""
    columns = [
        Column(n, header[n] if header else None, cells, options.time_format)
        for n, cells in enumerate(zip(*sample, strict=True))
    ]
    first_cells, unit = [column.cells[:FIRST_ROWS] for column in columns[:5]], None
    if options.columns:
        found = _chosen(options.columns, columns)
    elif not header and not third_is_weight and is_own_stream(first_cells):
        notes.assumed("the columns are src, dst, ts and id, as streamgen writes them (--columns)")
        found, unit = {role: columns[n] for role, n in own_columns(first_cells).items()}, "ms"
        _doubt_own_ends(columns, notes)
    else:
        found = (_own_names(columns) or _judged(columns, options, notes, third_is_weight)) | _op(columns)
    time_name = ""
    if time := found.get("ts"):
        parts = {} if options.time_format and time.form == "date" else time_parts(columns, time)
        found, time_name = found | parts, time.name or ""
        if named_unit := _UNIT_IN_NAME.search(time_name):
            unit = named_unit[1].lower()
        elif "year" in time_name.lower() and holds_years(time):
            unit = "year"
    for field, column in kept_columns(options.keep):
        kept = _column(column, columns, "--keep")
        if found.setdefault(KEPT + (field or kept.name or f"column{kept.index + 1}"), kept) is not kept:
            raise BadInput(
                f"--keep gives two columns the name {quoted(field or kept.name)}; write NAME=COLUMN"
            )
    pair = Pair(found["src"], found["dst"])
    by_position = not (header or options.columns or third_is_weight or "id" in found)
    return Roles(
        {role: column.index for role, column in found.items()},
        time_name,
        unit,
        kinds="unknown" if by_position else names.kinds(*pair.names),
        rated=len(columns) > 2 and columns[2].holds_stars,
        header=tuple(header or ()),
        width=len(columns),
        by_position=by_position,
    )


def columns_value(found: Mapping[str, int], header: Sequence[str]) -> str:
    """What --columns must be to give these roles. A name is used if it is the only one of its spelling."""
    keys = [names.key(name) for name in header]

    def written(n: int) -> str:
        is_plain = header and re.fullmatch(r"(?!\d+\Z)[^,=]+", header[n]) and keys[n]
        return header[n] if is_plain and keys.count(keys[n]) == 1 else str(n + 1)

    return ",".join(f"{role}={written(found[role])}" for role in (*OWN_NAMES, "op") if role in found)


def _chosen(given: str, columns: Sequence[Column]) -> dict[str, Column]:
    found: dict[str, Column] = {}
    for role, named in chosen_columns(given).items():
        if isinstance(named, int) and named >= len(columns):
            raise BadInput(f"--columns puts {role} in column {named + 1}, but there are only {len(columns)}")
        if (column := _column(named, columns, "--columns")) in found.values():
            raise BadInput(f"--columns gives column {column.index + 1} two roles")
        found[role] = column
    return found


def _column(named: int | str, columns: Sequence[Column], flag: str) -> Column:
    if isinstance(named, int):
        if named >= len(columns):
            raise BadInput(f"{flag} names column {named + 1}, but there are only {len(columns)}")
        return columns[named]
    header = [column.name or "" for column in columns]
    # Exactly; then in any spelling; then without a type, as in weight:int.
    for spelled in (str, names.key, lambda name: names.key(name.partition(":")[0])):
        if spelled(named) and spelled(named) in (known := list(map(spelled, header))):
            return columns[known.index(spelled(named))]
    listed = units.shown(", ".join(header))
    there = f"the columns are {listed}" if any(header) else "there is no header, so give numbers"
    raise BadInput(f"{flag}: no column is named {quoted(named)}; {there}")


def _own_names(columns: Sequence[Column]) -> dict[str, Column]:
    named = {names.key(column.name or ""): column for column in reversed(columns)}
    if not (set(OWN_NAMES) <= named.keys() and named["id"].form == "whole"):
        return {}
    for end in ("src", "dst"):
        if sum(names.key(column.name or "") == end for column in columns) > 1:
            raise BadInput(f"two columns are named {quoted(named[end].name)}; choose with --columns")
    return {name: named[name] for name in OWN_NAMES}


def _doubt_own_ends(columns: Sequence[Column], notes: Notes) -> None:
    """Another file may have a time and a row number in those places too."""
    if len(columns) > 4 and not set(columns[4].cells) <= set(OPS) and not Pair(*columns[:2]).is_alike:
        ends = find_ends([*columns[:2], *columns[4:]])
        if ends.likelier or ends.pair.columns != set(columns[:2]):
            flag = _flag(columns, ends.likelier or ends.pair, columns[2])
            notes.warn(f"column 1 and column 2 are not alike. If they are not the nodes, give {flag}")


def _op(columns: Sequence[Column]) -> dict[str, Column]:
    for column in columns:
        if names.key(column.name or "") == "op":
            words = {cell.lower() for cell in column.cells}
            return {"op": column} if words & {"add", "delete"} or words <= set(OPS) else {}
    return {}


def _judged(
    columns: Sequence[Column], options: ReadOptions, notes: Notes, third_is_weight: bool
) -> dict[str, Column]:
    def time_of(pair: Pair) -> TimeChoice:
        return find_time(columns, pair, third_is_weight, options.time_unit is not None)

    ends = find_ends(columns)
    pair, time = ends.pair, time_of(ends.pair)
    if ends.doubt:
        offered = ends.likelier or pair
        flag = _flag(columns, offered, time_of(offered).column)
        if ends.refused:
            raise BadInput(
                f"cannot tell the source and the target: {ends.doubt[:110]}. It begins {_first_rows(columns)}. "
                f"The likeliest is {flag}"
            )
        condition = f"the nodes are {offered}" if ends.likelier else "the reading is right"
        doubt = ends.doubt.replace(f"{pair} ", "they ")
        notes.warn(f"src is {pair.src} and dst is {pair.dst}, but {doubt}. If {condition}, give {flag}")
    if options.needs_time and not time.column and time.rival and time.rival.rises:
        time = TimeChoice(time.rival)
    if time.rival:
        taken = f"the time is taken from {time.column}" if time.column else "the edges are read with no time"
        flag = _flag(columns, pair, time.rival) + _time_hint(time.rival)
        notes.warn(f"{taken}, but {time.rival} may be the time. If so, give {flag}")
    if time.may_be_amount:
        flag = _flag(columns, pair, None)
        notes.warn(
            f"{time.column} is taken for the time, but varies like an amount. If it is one, give {flag}"
        )
    if time.column:
        parts = [time.column, *time_parts(columns, time.column).values()]
        about_time = f"the time is {' with '.join(map(str, parts))} (--columns)"
    elif pair.src.name is None and (spare := [c for c in columns[pair.dst.index + 1 :] if c.form != "blank"]):
        about_time = f"there is no time; {spare[0]} is taken for a weight or a label (--columns, --time-unit)"
    else:
        about_time = "there is no time (--columns)"
    notes.assumed(f"src is {pair.src}, dst is {pair.dst}, and {about_time}")
    return {"src": pair.src, "dst": pair.dst} | ({"ts": time.column} if time.column else {})


def _flag(columns: Sequence[Column], pair: Pair, time: Column | None) -> str:
    """Ready to paste: a name that a shell would trip over is given as a number."""
    found = {"src": pair.src.index, "dst": pair.dst.index} | ({"ts": time.index} if time else {})
    header = [each.name if each.name and re.fullmatch(r"[\w.-]{1,32}", each.name) else "" for each in columns]
    keys = [names.key(each.name or "") for each in columns]
    unique = [name if keys.count(key) == 1 else "" for name, key in zip(header, keys, strict=True)]
    return f"--columns {columns_value(found, unique)}"


def _time_hint(column: Column) -> str:
    if column.is_time:
        return ""
    if not column.is_numeric:
        return " with a --time-format"
    return f" --time-unit {'year' if holds_years(column) else 's'}"


def _first_rows(columns: Sequence[Column]) -> str:
    rows = list(zip(*(column.cells[:_ROWS_SHOWN] for column in columns), strict=True))
    if columns[0].name is not None:
        rows.insert(0, tuple(column.name or "" for column in columns))
    shown = [repr(",".join(row)) for row in rows[:_ROWS_SHOWN]]
    return ", ".join(
        row if len(row) <= _ROW_CHARACTERS else row[: _ROW_CHARACTERS - 4] + "...'" for row in shown
    )
