"""A column of times, as numbers in any unit or as dates, to epoch milliseconds."""

import re
from collections.abc import Callable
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
from streamgen.inputs.columns.dates import DAY_MS, is_date, parse_date
from streamgen.inputs.options import ReadOptions
from streamgen.inputs.rows import BadInput, Notes, Places, Roles, quoted

# As seconds, 1973; as milliseconds, a day into 1970. Each finer unit begins a thousand times higher.
SMALLEST_EPOCH = 1e8
_FIRST_MILLISECOND = -62_135_596_800_000  # of the year 1
_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_UNIT_NAMES = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}
_EXCEL_EPOCH_DAY = 25569
_EXCEL_DAYS = (15_000, 80_000)  # 1941 to 2119


class TimeColumn:
    """Gathers blocks. The unit and the order of dates are judged at the end, on all of them."""

    def __init__(self, roles: Roles, options: ReadOptions, places: Places, notes: Notes) -> None:
        self._roles, self._options, self._places, self._notes = roles, options, places, notes
        self._parts: list[Part] = []
        self._zoneless = False

    def add(self, column: pa.Array, clock: pa.Array | None) -> None:
        if clock is not None:
            column = pc.binary_join_element_wise(cells.as_text(column), cells.as_text(clock), " ")
        self._parts.append(self._part(column))

    def finish(self) -> Longs:
        parts, self._parts = self._parts, []
        if all(isinstance(part, np.ndarray) and part.dtype.kind == "M" for part in parts):
            times = np.concatenate(parts).view(np.int64)
            self._check_range(times, lambda row: f"{times[row]} ms")
        elif all(isinstance(part, np.ndarray) and part.dtype.kind != "M" for part in parts):
            times = self._from_numbers(np.concatenate(parts))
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
        if cells.parse_number(column.texts[column.codes[0]]) is None:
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
        self._zoneless |= not all(moment.zoned for moment in moments if moment)
        times = np.array([moment.ms for moment in moments if moment])[column.codes]
        self._check_range(times, lambda row: column.texts[column.codes[row]])
        return times

    def _from_numbers(self, numbers: NDArray[Any]) -> Longs:
        if not (finite := np.isfinite(numbers)).all():
            row = int(finite.argmin())
            raise BadInput(f"{self._places.of(row)}: the time is {numbers[row]}; correct or remove the row")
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
            meaning = f"{_UNIT_NAMES[unit]} since 1970" if unit in _UNIT_NAMES else "a spreadsheet's days"
            self._notes.assumed(
                f"times are {meaning}, so the first is {units.iso_time(int(times[0]))} (--time-unit)"
            )
            self._warn_of_strays(times, numbers)
        return times

    def _judged_unit(self, numbers: NDArray[Any]) -> str:
        low, high = numbers.min(), numbers.max()
        if "date" in self._roles.time_name.lower() and _EXCEL_DAYS[0] <= low <= high <= _EXCEL_DAYS[1]:
            return "excel"
        if "id" in self._roles.columns and low < SMALLEST_EPOCH:  # our own stream, started in 1970
            return "ms"
        size = _typical(numbers)
        return next((unit for unit, per in _PER_SECOND.items() if size < SMALLEST_EPOCH * 1000 * per), "ns")

    def _warn_of_strays(self, times: Longs, numbers: NDArray[Any]) -> None:
        """A time in another unit than the rest, or one cut short, lands in 1970."""
        strays = (times >= 0) & (times < _typical(times) / 100)
        if _typical(times) > SMALLEST_EPOCH * 1000 and 0 < strays.mean() <= 0.5:
            row = int(strays.argmax())
            self._notes.warn(f"{self._places.of(row)}: the time {numbers[row]} is in 1970, far from the rest")

    def _check_range(self, times: NDArray[Any], written: Callable[[int], str]) -> None:
        if (outside := (times < _FIRST_MILLISECOND) | (times > units.LAST_MILLISECOND)).any():
            row = int(outside.argmax())
            raise BadInput(
                f"{self._places.of(row)}: the time {written(row)} is outside the years 1 to 9999; "
                "correct it, or see --time-unit and --columns"
            )

    def _first(self, column: Distinct, wanted: list[bool]) -> str:
        row = column.first_row(wanted)
        text = column.texts[column.codes[row]]
        return f"{self._places.of(row)}: the time is {quoted(text) if text else 'empty'}"

    def _not_a_time(self, column: Distinct, wanted: list[bool]) -> BadInput:
        return BadInput(
            f"{self._first(column, wanted)}; expected all numbers, or all dates in one order, such as "
            "2030-01-31 12:00. Correct it, or leave times out with --columns"
        )


def _instants(column: pa.Array) -> NDArray[Any]:
    return column.to_numpy(zero_copy_only=False).astype("datetime64[ms]", copy=False)


def _typical(numbers: NDArray[Any]) -> float:
    return float(np.median(np.abs(numbers[:: len(numbers) // 1000 + 1].astype(np.float64))))


def _are_compact_dates(numbers: NDArray[Any]) -> bool:
    """Such as 20240131 and 20240131120000."""
    some = [numbers.min(), numbers.max(), *numbers[:: len(numbers) // 1000 + 1]]
    return numbers.dtype.kind == "i" and all(is_date(str(number)) for number in some)


def _milliseconds(numbers: NDArray[Any], unit: str) -> NDArray[Any]:
    """Rounded down. Whatever is too large stays too large, and never wraps round."""
    if numbers.dtype.kind == "i" and unit in ("ms", "us", "ns"):
        return numbers if unit == "ms" else numbers // (_PER_SECOND[unit] // 1000)
    numbers = np.clip(numbers.astype(np.float64), -1e30, 1e30)
    if unit == "excel":  # written with about five decimals, which is to the second
        return np.round((numbers - _EXCEL_EPOCH_DAY) * (DAY_MS // 1000)) * 1000
    # To the microsecond first, or the double nearest to 0.001 s might round down to 0 ms.
    return np.floor(np.round(numbers * (1000 / _PER_SECOND[unit]), 3))
