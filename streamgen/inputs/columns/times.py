"""A column of times, as numbers in any unit or as dates, to epoch milliseconds."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from streamgen.core import units
from streamgen.core.events import Longs
from streamgen.inputs.columns import cells
from streamgen.inputs.columns.cells import Distinct, Part
from streamgen.inputs.columns.dates import DAY_MS, Moment, is_date, parse_date, parse_formatted
from streamgen.inputs.options import ReadOptions
from streamgen.inputs.rows import BadInput, BadRows, Notes, Places, Roles, quoted

# As seconds, 1973; as milliseconds, a day into 1970. Each finer unit begins a thousand times higher.
SMALLEST_EPOCH = 1e8
YEARS = (1600, 2100)
# What may stand in columns of their own, beside a year or a date.
DATE_PARTS = ("month", "day", "hour", "minute", "second")
TIME_PARTS = (*DATE_PARTS, "clock")

_FIRST_MILLISECOND = -62_135_596_800_000  # of the year 1
_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_SECONDS = {"min": 60, "h": 3600, "d": 86400}
_UNIT_NAMES = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}
_EXCEL_EPOCH_DAY = 25569
_EXCEL_DAYS = (15_000, 80_000)  # 1941 to 2119
_RECENT_EXCEL_DAYS = (32_874, 54_789)  # 1990 to 2050
_YEAR_2200 = 7_258_118_400_000


class TimeColumn:
    """Converts each block as far as it can. The unit and the order of dates are judged at the end, on all of them."""

    def __init__(self, roles: Roles, options: ReadOptions, places: Places, notes: Notes) -> None:
        self._roles, self._options, self._places, self._notes = roles, options, places, notes
        self._zoneless = False

    def part(self, columns: Mapping[str, pa.Array]) -> Part:
        column = columns["ts"]
        if "month" in columns:
            column = _joined([column, columns["month"], columns.get("day", "1")], "-")
        if "hour" in columns:
            minutes = [
                pc.utf8_lpad(_joined([columns[each]], ""), 2, "0") if each in columns else "00"
                for each in ("minute", "second")
            ]
            column = _joined([column, _joined([columns["hour"], *minutes], ":")], " ")
        if "clock" in columns:
            column = _joined([column, columns["clock"]], " ")
        if self._options.time_format and not pa.types.is_temporal(column.type):
            return cells.as_text(column).dictionary_encode()
        return self._part(column)

    def finish(self, parts: list[Part]) -> Longs:
        if all(isinstance(part, np.ndarray) and part.dtype.kind == "M" for part in parts):
            times = cells.joined(parts).view(np.int64)
            self._check_range(times, lambda row: f"{times[row]} ms")
        elif all(isinstance(part, np.ndarray) and part.dtype.kind != "M" for part in parts):
            times = self._from_numbers(cells.joined(parts))
        else:
            times = self._from_text(cells.distinct(parts))
        if self._zoneless:
            self._notes.assumed("times with no zone are taken as UTC")
        return times

    def _part(self, column: pa.Array) -> Part:
        """Arrow converts what is regular. The rest waits as text."""
        if column.null_count:
            return cells.as_text(column).dictionary_encode()
        if pa.types.is_timestamp(column.type) or pa.types.is_date(column.type):
            return _instants(column)
        if (integers := cells.as_integers(column)) is not None:
            return integers
        column = pc.ascii_trim_whitespace(cells.as_text(column))
        with suppress(pa.ArrowInvalid):
            column[:8].cast(pa.float64())  # Arrow is slow to fail on a whole block
            if not pc.any(pc.match_substring(column, "E+")).as_py():  # a spreadsheet's, short of digits
                return column.cast(pa.float64()).to_numpy()
        for zone in ("UTC", None):
            with suppress(pa.ArrowInvalid):
                column[:8].cast(pa.timestamp("us", zone))
                instants = _instants(column.cast(pa.timestamp("us", zone)))
                self._zoneless |= zone is None
                return instants
        return column.dictionary_encode()

    def _from_text(self, column: Distinct) -> Longs:
        if pattern := self._options.time_format:
            return self._from_moments(column, [parse_formatted(text, pattern) for text in column.texts])
        first = [column.texts[code] for code in column.codes[:50]]
        lead = sum(1 if cells.parse_number(text) is not None else -is_date(text) for text in first)
        if lead < 0 or (lead == 0 and cells.parse_number(first[0]) is None):
            return self._from_dates(column)
        numbers = [cells.parse_number(text) for text in column.texts]
        if None in numbers:
            raise self._not_a_time(column, [number is None for number in numbers])
        known = [number for number in numbers if number is not None]
        if any(shortened := [cells.lost_digits(number) for number in known]):
            self._notes.warn(
                f"{self._first(column, shortened)}, so the times may have lost their last digits"
            )
        whole = all(abs(number) < 2**63 and number == int(number) for number in known)
        return self._from_numbers(np.array([(int if whole else float)(n) for n in known])[column.codes])

    def _from_dates(self, column: Distinct) -> Longs:
        given = self._options.date_order
        dotted = re.match(r"\d\d?\.\s?\d\d?\.", column.texts[column.codes[0]])
        orders = [given] if given else ["dmy"] if dotted else ["dmy", "mdy"]
        readings = {order: [parse_date(text, order) for text in column.texts] for order in orders}
        order = min(orders, key=lambda order: readings[order].count(None))
        if None in (moments := readings[order]):
            raise self._not_a_time(column, [moment is None for moment in moments])
        rivals = [other for other in readings.values() if other != moments]
        if rivals and None not in rivals[0]:
            differs = [ours != theirs for ours, theirs in zip(moments, rivals[0], strict=True)]
            raise BadInput(
                f"{self._first(column, differs)}, and no date shows whether the day or the month is first; "
                "give --date-order dmy or mdy"
            )
        if rivals or (dotted and not given):
            self._notes.assumed(f"dates have the {'day' if order == 'dmy' else 'month'} first (--date-order)")
        return self._from_moments(column, moments)

    def _from_moments(self, column: Distinct, moments: list[Moment | None]) -> Longs:
        if None in moments:
            raise self._not_a_time(column, [moment is None for moment in moments])
        self._zoneless |= not all(moment.zoned for moment in moments if moment)
        times = np.array([moment.ms for moment in moments if moment])[column.codes]
        self._check_range(times, lambda row: column.texts[column.codes[row]])
        return times

    def _from_numbers(self, numbers: NDArray[Any]) -> Longs:
        if numbers.dtype.kind == "f" and not (finite := np.isfinite(numbers)).all():
            row = int(finite.argmin())
            raise BadRows(f"{self._places.of(row)}: the time is {numbers[row]}", ~finite)
        unit = self._options.time_unit or self._roles.time_unit
        if unit is None and _are_compact_dates(numbers):
            self._notes.assumed(f"times such as {numbers[0]} are dates, year first (--time-unit)")
            return self._from_dates(cells.distinct([numbers]))
        judged = unit is None
        unit = unit or self._judged_unit(numbers)
        times = _milliseconds(numbers, unit)
        self._check_range(times, lambda row: f"{numbers[row]} {unit}")
        times = times.astype(np.int64, copy=False)
        if judged and not (unit == "ms" and "id" in self._roles.columns):
            self._say_unit(unit, times, numbers)
        return times

    def _judged_unit(self, numbers: NDArray[Any]) -> str:
        low, high, name = numbers.min(), numbers.max(), self._roles.time_name.lower()
        if "date" in name and _EXCEL_DAYS[0] <= low <= high <= _EXCEL_DAYS[1]:
            return "excel"
        if "id" in self._roles.columns and low < SMALLEST_EPOCH:  # our own stream, started in 1970
            return "ms"
        if YEARS[0] <= low <= high <= YEARS[1] and not (numbers % 1).any():
            return "year"
        if _RECENT_EXCEL_DAYS[0] <= low <= high <= _RECENT_EXCEL_DAYS[1] and _are_days(numbers, name):
            return "excel"
        size = _typical(numbers)
        return next((unit for unit, per in _PER_SECOND.items() if size < SMALLEST_EPOCH * 1000 * per), "ns")

    def _say_unit(self, unit: str, times: Longs, numbers: NDArray[Any]) -> None:
        """It is a warning where the numbers are too small to show their unit, or the result is unlikely."""
        meaning = {"excel": "a spreadsheet's days", "year": "years"}.get(
            unit
        ) or f"{_UNIT_NAMES[unit]} since 1970"
        said = f"times are {meaning}, so the first is {units.iso_time(int(times[0]))}"
        is_small = unit == "s" and max(-numbers.min(), numbers.max()) < SMALLEST_EPOCH
        is_date_column = unit == "excel" and "date" in self._roles.time_name.lower()
        if is_small or (unit not in _UNIT_NAMES and not is_date_column) or _typical(times) > _YEAR_2200:
            self._notes.warn(
                f"{said}. That is a guess: give --time-unit {unit} if it is right, "
                "or see --time-unit and --columns"
            )
        else:
            self._notes.assumed(f"{said} (--time-unit)")
        self._warn_of_strays(times, numbers)

    def _warn_of_strays(self, times: Longs, numbers: NDArray[Any]) -> None:
        """A time in another unit than the rest, or one cut short, lands in 1970."""
        strays = (times >= 0) & (times < _typical(times) / 100)
        if _typical(times) > SMALLEST_EPOCH * 1000 and 0 < strays.mean() <= 0.5:
            row = int(strays.argmax())
            self._notes.warn(f"{self._places.of(row)}: the time {numbers[row]} is in 1970, far from the rest")

    def _check_range(self, times: NDArray[Any], written: Callable[[int], str]) -> None:
        if times.min() < _FIRST_MILLISECOND or times.max() > units.LAST_MILLISECOND:
            outside = (times < _FIRST_MILLISECOND) | (times > units.LAST_MILLISECOND)
            row = int(outside.argmax())
            reason = f"{self._places.of(row)}: the time {written(row)} is outside the years 1 to 9999"
            raise BadRows(reason, outside, "correct it, see --time-unit and --columns")

    def _first(self, column: Distinct, wanted: list[bool]) -> str:
        row = int(column.rows(wanted).argmax())
        text = column.texts[column.codes[row]]
        return f"{self._places.of(row)}: the time is {quoted(text) if text else 'empty'}"

    def _not_a_time(self, column: Distinct, wanted: list[bool]) -> BadRows:
        way_out = (
            "it does not fit --time-format. Correct the one or the other"
            if self._options.time_format
            else "expected all numbers, or all dates in one order, such as 2030-01-31 12:00. "
            "Correct it, see --time-format and --columns"
        )
        return BadRows(self._first(column, wanted), column.rows(wanted), way_out)


def _joined(columns: list[Any], between: str) -> pa.Array:
    """Columns, or a text that stands in for one."""
    texts = [
        each if isinstance(each, str) else pc.ascii_trim_whitespace(cells.as_text(each)) for each in columns
    ]
    return pc.binary_join_element_wise(*texts, between)


def _are_days(numbers: NDArray[Any], name: str) -> bool:
    """Whether the fractions are times of day, to the second. Whole numbers may as well be seconds."""
    some = numbers[:1000].astype(np.float64)
    if not (some % 1).any():
        return "stamp" in name
    has_five_decimals = np.abs(some - some.round(5)).max() < 1e-9 < np.abs(some - some.round(3)).max()
    on_the_second = np.abs(some * 86400 - (some * 86400).round()).max() < 0.05
    return bool(has_five_decimals or (on_the_second and ("stamp" in name or (some.round(3) != some).any())))


def _instants(column: pa.Array) -> NDArray[Any]:
    return column.to_numpy(zero_copy_only=False).astype("datetime64[ms]", copy=False)


def _typical(numbers: NDArray[Any]) -> float:
    return float(np.median(np.abs(numbers[:: len(numbers) // 1000 + 1].astype(np.float64))))


def _are_compact_dates(numbers: NDArray[Any]) -> bool:
    """Such as 20240131, 20240131120000 and 20240131120000123."""
    some = [numbers.min(), numbers.max(), *numbers[:: len(numbers) // 1000 + 1]]
    return numbers.dtype.kind == "i" and all(is_date(str(number)) for number in some)


def _milliseconds(numbers: NDArray[Any], unit: str) -> NDArray[Any]:
    """Rounded down. Whatever is too large stays too large, and never wraps round."""
    if numbers.dtype.kind == "i" and unit in ("ms", "us", "ns"):
        return numbers if unit == "ms" else numbers // (_PER_SECOND[unit] // 1000)
    if numbers.dtype.kind == "i" and unit == "s" and -(2**50) < numbers.min() <= numbers.max() < 2**50:
        return numbers * 1000
    numbers = np.clip(numbers.astype(np.float64), -1e30, 1e30)
    if unit == "year":
        years = np.clip(np.floor(numbers), 0, 10_000).astype(np.int64) - 1970
        start, end = (
            (years + n).astype("datetime64[Y]").astype("datetime64[ms]").view(np.int64) for n in (0, 1)
        )
        return start + np.floor(numbers % 1 * (end - start))
    if unit in _SECONDS:
        return np.round(numbers * (1000 * _SECONDS[unit]))
    if unit == "excel":  # written with about five decimals, which is to the second
        return np.round((numbers - _EXCEL_EPOCH_DAY) * (DAY_MS // 1000)) * 1000
    # To the microsecond first, or the double nearest to 0.001 s might round down to 0 ms.
    return np.floor(np.round(numbers * (1000 / _PER_SECOND[unit]), 3))
