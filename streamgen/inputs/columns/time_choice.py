"""Which column is the time, once the ends are known, and which others hold parts of it."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from streamgen.inputs.columns import names
from streamgen.inputs.columns.dates import CLOCK, is_date
from streamgen.inputs.columns.profile import ENOUGH_ROWS, Column, Pair
from streamgen.inputs.columns.times import DATE_PARTS, YEARS

_STEP_NAME = re.compile(r"(time)?(step|tick|round|period|snapshot)|second|minute|hour|day|week|month")


class TimeChoice(NamedTuple):
    column: Column | None
    # Another column that may well be the time.
    rival: Column | None = None
    may_be_amount: bool = False


def find_time(columns: Sequence[Column], ends: Pair, third_is_weight: bool, has_unit: bool) -> TimeChoice:
    rest = [column for column in columns if column not in ends.columns and column.form != "blank"]
    if columns[0].name is None:
        return _by_position(rest, ends, third_is_weight, has_unit)
    return _by_name(rest)


def time_parts(columns: Sequence[Column], time: Column) -> dict[str, Column]:
    """The month and so on of a column of years, and the time of day where it stands apart from its date."""
    parts: dict[str, Column] = {}
    if _is_year(time):
        named = {names.key(each.name or "").removesuffix("ofmonth"): each for each in reversed(columns)}
        for part in DATE_PARTS:
            if part not in named or named[part].form == "blank":
                break
            parts[part] = named[part]
        beside = columns if parts.keys() == {"month", "day"} else []
    else:
        is_day = time.mostly(is_date) and not any(map(CLOCK.search, time.cells))
        beside = [columns[n] for n in (time.index + 1, time.index - 1) if is_day and 0 <= n < len(columns)]
    clock = next((column for column in beside if column.form == "clock"), None)
    return parts | ({"clock": clock} if clock else {})


def _is_year(column: Column) -> bool:
    return names.key(column.name or "") == "year" and holds_years(column)


def holds_years(column: Column) -> bool:
    return column.form == "whole" and YEARS[0] <= min(column.numbers) <= max(column.numbers) <= YEARS[1]


def _by_name(columns: Sequence[Column]) -> TimeChoice:
    def evidence(column: Column) -> tuple[bool, ...]:
        name = column.name or ""
        named = names.is_time(name)
        holds_times = column.form == "date" or ((named or names.is_about_time(name)) and column.may_be_time)
        starts_span = names.key(name) in ("start", "from") and column.may_be_time
        rising = is_unnamed_time(column) and column.rises and len(column.cells) > 2
        dated = _is_year(column) and "day" in time_parts(columns, column)
        begins = holds_times and not names.is_about_end(name)
        return named and holds_times, begins, holds_times, starts_span, dated, named, rising, _is_year(column)

    def is_unnamed_time(column: Column) -> bool:
        name = column.name or ""
        is_other = names.is_id(name) or (names.is_measure(name) and not _STEP_NAME.fullmatch(names.key(name)))
        return column.is_time and not is_other

    def may_be_meant(column: Column) -> bool:
        name = column.name or ""
        if _STEP_NAME.fullmatch(names.key(name)):
            return column.is_numeric
        if names.is_about_time(name) and column.form == "text":
            return column.mostly(re.compile(r"\d{4}|\d:\d\d").search)
        rises = column.rises and len(column.cells) >= ENOUGH_ROWS
        return is_unnamed_time(column) or (names.is_about_time(name) and rises)

    best = max(columns, key=evidence, default=None)
    if best and any(evidence(best)):
        return TimeChoice(best)
    return TimeChoice(None, next(filter(may_be_meant, columns), None))


def _by_position(columns: list[Column], ends: Pair, third_is_weight: bool, has_unit: bool) -> TimeChoice:
    """`src dst time` or `src dst weight time`, unless only another column looks like a time."""
    after = [column for column in columns if column.index > ends.dst.index]
    times = [column for column in columns[third_is_weight:] if column.is_time]
    if times and times[0] not in after:
        return TimeChoice(times[0])
    usual = None
    if len(after) > 1 and (after[1].is_numeric or after[1].form == "date"):
        usual = after[1] if after[1].may_be_time or has_unit or len(after) == 2 else None
    if usual is None and after and not third_is_weight and (after[0].may_be_time or has_unit):
        usual = after[0]
    if usual and (has_unit or usual.may_be_time):
        rivals = (each for each in times if each is not usual and len(each.distinct) > 1)
        return TimeChoice(
            usual, None if has_unit else next(rivals, None), not has_unit and _varies_widely(usual)
        )
    if times:
        return TimeChoice(times[0], times[1] if len(times) > 1 else None)
    return TimeChoice(
        usual, None if usual else next(filter(_may_count_time, columns[third_is_weight:]), None)
    )


def _varies_widely(column: Column) -> bool:
    return (
        column.is_numeric
        and not (column.is_time or column.rises)
        and max(column.numbers) > 20 * min(column.numbers)
    )


def _may_count_time(column: Column) -> bool:
    """A weight has few values or fractions. Small times rise, start from 0, or are large and all different."""
    if not column.is_numeric or min(column.numbers) < 0:
        return False
    if holds_years(column) or (
        column.rises and len(column.cells) >= ENOUGH_ROWS and len(column.distinct) > 2
    ):
        return True
    if column.form != "whole" or 2 * len(column.distinct) <= len(column.cells):
        return False
    if not column.numbers[0]:
        return max(column.numbers) >= 10
    # Lengths and counts are all different too, but fall from one row to the next as often as they rise.
    is_in_no_order = len(column.cells) >= 5 * ENOUGH_ROWS and 3 * column.falls > len(column.cells)
    return max(column.numbers) >= (100_000 if is_in_no_order else 1000)
