"""Which column is the source, the target and the time: by --columns, by name, or by what they hold."""

import re
from collections.abc import Callable, Sequence

from streamgen.core import units
from streamgen.inputs.columns.cells import parse_number
from streamgen.inputs.columns.dates import CLOCK, is_date
from streamgen.inputs.columns.own_stream import OPS, OWN_NAMES, is_own_stream, own_columns
from streamgen.inputs.columns.times import SMALLEST_EPOCH
from streamgen.inputs.options import ReadOptions, chosen_columns
from streamgen.inputs.rows import BadInput, Notes, Roles, quoted

Sample = Sequence[Sequence[str]]  # the first rows, as tidy text

# In order of preference. Each may come with a word such as "node" or "id".
_ENDS = (
    ("src", "dst dest tgt trg target"),
    ("source", "target destination dest dst sink"),
    ("from", "to"),
    ("sender", "receiver recipient"),
    ("origin", "destination dest"),
    ("start", "end"),
    ("parent", "child"),
    ("citing", "cited"),
    ("follower", "followee followed following"),
    ("caller", "callee"),
    ("user", "friend item"),
    ("subject", "object"),
)
_FILLER = re.compile(r"^(node|vertex)|(node|vertex|user|account|address|addr|ip|name|station)?(id)?$")
_TIME_NAME = re.compile(r"(unix|epoch|event)?(ts|timestamp|datetime|date|time|t|epoch|when)(s|sec|ms|us|ns)?")
_ABOUT_TIME = re.compile(r"time|date|created|sent|(ed|_)at$", re.IGNORECASE)
_UNIT_IN_NAME = re.compile(r"[\W_](s|ms|us|ns)\W*$", re.IGNORECASE)
_NOT_A_NODE = re.compile(r"|unnamed\d*|(edge|row)?(id|index|no)|weight|rating|amount|value|count|type|label")
_ARROWS = {"->", "--", "-->", "=>", "→"}


def names_both_ends(names: Sequence[str], options: ReadOptions) -> bool:
    """Whether this row is surely a header."""
    chosen = chosen_columns(options.columns) if options.columns else {}
    by_name = {_key(column) for column in chosen.values() if isinstance(column, str)}
    return _ends(names) is not None or (bool(by_name) and by_name <= set(map(_key, names)))


def is_value(cell: str) -> bool:
    """Whether this is a number or a date, as no column's name is."""
    return parse_number(cell) is not None or is_date(cell)


def find_roles(
    names: Sequence[str] | None,
    sample: Sample,
    options: ReadOptions,
    notes: Notes,
    third_is_weight: bool = False,
) -> Roles:
    """Every row of the sample is as wide as `names`."""
    columns = list(zip(*sample, strict=True))
    remark, unit = "", None
    if options.columns:
        found = _chosen(options.columns, names, len(columns))
    elif names:
        found = _by_name(names, columns)
    elif not third_is_weight and is_own_stream(columns):
        notes.assumed("the columns are src, dst, ts and id, as streamgen writes them (--columns)")
        return Roles(own_columns(columns), time_unit="ms")
    else:
        found, remark = _by_position(columns, third_is_weight, options.time_unit is not None)
    if "ts" in found and (clock := _clock_column(columns, found)) is not None:
        found["clock"] = clock
    if not options.columns and "id" not in found:
        labels = (
            [quoted(name) for name in names] if names else [f"column {n + 1}" for n in range(len(columns))]
        )
        time = " with ".join(labels[found[role]] for role in ("ts", "clock") if role in found)
        notes.assumed(
            f"src is {labels[found['src']]}, dst is {labels[found['dst']]}, and "
            f"{f'the time is {time}' if time else 'there is no time'}{remark} (--columns)"
        )
    time_name = names[found["ts"]] if names and "ts" in found else ""
    if named_unit := _UNIT_IN_NAME.search(time_name):
        unit = named_unit[1].lower()
    return Roles(found, time_name, unit)


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def _ends(names: Sequence[str]) -> tuple[int, int] | None:
    keys = [_key(name) for name in names]
    for spelled in (keys, [_FILLER.sub("", key) for key in keys]):
        for source, targets in _ENDS:
            for target in targets.split():
                if source in spelled and target in spelled:
                    return spelled.index(source), spelled.index(target)
    return None


def _listed(names: Sequence[str]) -> str:
    return units.shown(", ".join(names))


def _chosen(given: str, names: Sequence[str] | None, width: int) -> dict[str, int]:
    found: dict[str, int] = {}
    keys = [_key(name) for name in names or ()]
    for role, column in chosen_columns(given).items():
        if isinstance(column, str):
            if _key(column) not in keys:
                there = (
                    f"the columns are {_listed(names)}" if names else "there is no header, so give numbers"
                )
                raise BadInput(f"--columns: no column is named {quoted(column)}; {there}")
            column = names.index(column) if names and column in names else keys.index(_key(column))
        if column >= width:
            raise BadInput(f"--columns puts {role} in column {column + 1}, but there are only {width}")
        if column in found.values():
            raise BadInput(f"--columns gives column {column + 1} two roles")
        found[role] = column
    return found


def _by_name(names: Sequence[str], columns: Sample) -> dict[str, int]:
    keys = [_key(name) for name in names]
    if set(OWN_NAMES) <= set(keys) and _mostly_whole(columns[keys.index("id")]):
        found = {name: keys.index(name) for name in OWN_NAMES}
    else:
        ends, time = _ends(names), _time_column(names, columns)
        spans_time = (
            ends is not None and keys[ends[0]] == "start" and len(keys) > 3 and _are_times(columns[ends[0]])
        )
        if ends and (time in ends or spans_time):  # an interval, and not the two ends of an edge
            time, ends = ends[0], None
        found = dict(zip(("src", "dst"), ends or _guessed_ends(names, columns, time), strict=True))
        found |= {} if time is None else {"ts": time}
    for role in ("src", "dst"):
        if keys.count(keys[found[role]]) > 1 and _ends(names):
            raise BadInput(f"two columns are named {quoted(names[found[role]])}; choose with --columns")
    if "op" in keys and {cell.lower() for cell in columns[keys.index("op")]} & set(OPS):
        found["op"] = keys.index("op")
    return found


def _time_column(names: Sequence[str], columns: Sample) -> int | None:
    def evidence(column: int) -> tuple[bool, bool, bool]:
        cells, name = columns[column], names[column]
        named = bool(_TIME_NAME.fullmatch(_key(name)))
        holds_times = _mostly(cells, is_date) or (
            bool(named or _ABOUT_TIME.search(name)) and _are_times(cells)
        )
        if not named and _mostly_whole(cells) and not _ABOUT_TIME.search(name):  # ids such as 20240101
            holds_times = False
        return named and holds_times, holds_times, named and any(cells)

    best = max(range(len(names)), key=evidence)
    return best if any(evidence(best)) else None


def _guessed_ends(names: Sequence[str], columns: Sample, time: int | None) -> list[int]:
    """The first two columns that may be nodes. One usual name without its partner is a column gone missing."""
    usual = {word for pair in _ENDS[:3] for words in pair for word in words.split()}
    keys = [_key(name) for name in names]
    possible = [n for n, key in enumerate(keys) if n != time and not _NOT_A_NODE.fullmatch(key)]
    if len(possible) < 2 or usual & set(keys):
        raise BadInput(
            f"cannot tell the source and the target among the columns {_listed(names)}; "
            "give --columns src=NAME,dst=NAME"
        )
    return possible[:2]


def _by_position(columns: Sample, third_is_weight: bool, has_unit: bool) -> tuple[dict[str, int], str]:
    """The roles, and a remark on any column that was passed over."""
    places = [n for n, cells in enumerate(columns) if not set(cells) <= _ARROWS and (any(cells) or n < 2)]
    if len(places) > 2 and _mostly(columns[0], is_date) and not _mostly_whole(columns[0]):
        places = [n for n in places[1:] if not _mostly(columns[n], CLOCK.fullmatch)]
        if len(places) >= 2:
            return {"src": places[0], "dst": places[1], "ts": 0}, ""
    if len(places) < 2:
        raise BadInput("expected two columns of nodes; see --columns and --separator")
    found = {"src": places[0], "dst": places[1]}
    third, fourth = ([*places[2:4], None, None])[:2]
    third_fits = third is not None and not third_is_weight and _are_times(columns[third])
    if fourth is not None and _mostly(columns[fourth], is_value):
        fourth_fits = _are_times(columns[fourth])
        if fourth_fits or has_unit or len(places) == 4:
            doubt = ", though column 3 looks more like one" if third_fits and not fourth_fits else ""
            return found | {"ts": fourth}, doubt
    if third is not None and (third_fits or (has_unit and not third_is_weight)):
        return found | {"ts": third}, ""
    return found, "" if third is None else f"; column {third + 1} is taken for a weight or a label"


def _clock_column(columns: Sample, found: dict[str, int]) -> int | None:
    """The time of day, where it has a column of its own beside the date."""
    dates = columns[found["ts"]]
    if _mostly(dates, is_date) and not any(map(CLOCK.search, dates)):
        for column in (found["ts"] + 1, found["ts"] - 1):
            if 0 <= column < len(columns) and _mostly(columns[column], CLOCK.fullmatch):
                return column
    return None


def _mostly(cells: Sequence[str], test: Callable[[str], object]) -> bool:
    """A few bad cells must not change what a column is taken for: they are to be named, by their line."""
    some = [cell for cell in cells[:50] if cell]
    return 2 * sum(bool(test(cell)) for cell in some) >= max(len(some), 1)


def _mostly_whole(cells: Sequence[str]) -> bool:
    return _mostly(cells, lambda cell: (number := parse_number(cell)) is not None and number == int(number))


def _are_times(cells: Sequence[str]) -> bool:
    return _mostly(cells, lambda cell: is_date(cell) or (parse_number(cell) or 0) >= SMALLEST_EPOCH)
