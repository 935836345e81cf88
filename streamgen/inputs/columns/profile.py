"""What the contents of a column show, and of two columns as the ends of edges. Only a sample is looked at."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from itertools import pairwise
from typing import Literal

import numpy as np

from streamgen.inputs.columns.cells import parse_number
from streamgen.inputs.columns.dates import CLOCK, is_date, parse_formatted
from streamgen.inputs.columns.times import SMALLEST_EPOCH
from streamgen.inputs.rows import quoted

# With fewer rows, any column may rise, or count up, by chance.
ENOUGH_ROWS = 10

_ARROWS = {"->", "--", "-->", "=>", "→"}
_RECENT_SECONDS = (631_152_000, 2_366_841_600)  # 1990 to 2045


@dataclass(frozen=True, eq=False)
class Column:
    index: int
    name: str | None  # None where there is no header
    cells: Sequence[str]
    time_format: str | None = None

    def __str__(self) -> str:
        return quoted(self.name) if self.name else f"column {self.index + 1}"

    def mostly(self, test: Callable[[str], object]) -> bool:
        """A few bad cells must not change what a column is taken for: they are to be named, by their line."""
        some = [cell for cell in self.cells[:50] if cell]
        return 2 * sum(bool(test(cell)) for cell in some) >= max(len(some), 1)

    @cached_property
    def form(self) -> Literal["blank", "date", "clock", "whole", "fraction", "text"]:
        if set(self.cells) <= _ARROWS or not any(self.cells):
            return "blank"
        if self.time_format and self.mostly(lambda cell: parse_formatted(cell, str(self.time_format))):
            return "date"
        if self.mostly(lambda cell: parse_number(cell) is not None):
            fractions = sum(number != number.to_integral_value() for number in self.numbers)
            is_slip = fractions <= max(len(self.numbers) / 5, 1) and fractions < len(self.numbers)
            return "whole" if is_slip else "fraction"
        return "date" if self.mostly(is_date) else "clock" if self.mostly(CLOCK.fullmatch) else "text"

    @property
    def is_numeric(self) -> bool:
        return self.form in ("whole", "fraction")

    @cached_property
    def values(self) -> list[Decimal | str]:
        """Of each row. 7 and 7.0 are one value."""
        numbers = {cell: parse_number(cell) for cell in set(self.cells)}
        return [cell if (number := numbers[cell]) is None else number for cell in self.cells]

    @cached_property
    def numbers(self) -> list[Decimal]:
        return [value for value in self.values if isinstance(value, Decimal)]

    @cached_property
    def distinct(self) -> set[Decimal | str]:
        return set(self.values) - {""}

    @cached_property
    def falls(self) -> int:
        return sum(after < before for before, after in pairwise(self.numbers))

    @property
    def rises(self) -> bool:
        """Nearly always: real logs step back now and then."""
        return self.is_numeric and len(self.distinct) > 1 and self.falls <= len(self.numbers) // 20

    @property
    def is_unique(self) -> bool:
        return len(self.distinct) == len(self.cells)

    @property
    def numbers_the_rows(self) -> bool:
        return self.is_unique and self.rises and len(self.cells) >= ENOUGH_ROWS

    @property
    def has_few_values(self) -> bool:
        return len(self.distinct) <= min(10, len(self.cells) / 4)

    @property
    def holds_stars(self) -> bool:
        """Ratings, from half a star to five."""
        return len(self.distinct) >= 3 and self.distinct <= {Decimal(halves) / 2 for halves in range(1, 11)}

    @cached_property
    def may_be_time(self) -> bool:
        return self.form == "date" or self.mostly(
            lambda cell: is_date(cell) or (parse_number(cell) or 0) >= SMALLEST_EPOCH
        )

    @cached_property
    def is_time(self) -> bool:
        """Whether it holds dates, or numbers that all lie in recent decades in one unit of time."""
        if not self.is_numeric:
            return self.form == "date"
        ordered = sorted(self.numbers)
        low, high = ordered[len(ordered) // 20], ordered[-1 - len(ordered) // 20]
        recent = (
            _RECENT_SECONDS[0] <= low / 1000**n <= high / 1000**n <= _RECENT_SECONDS[1] for n in range(4)
        )
        return any(recent) or all(map(is_date, self.cells[:50]))

    @cached_property
    def shapes(self) -> Counter[str]:
        return Counter(shape(str(value)) for value in self.distinct)

    @cached_property
    def ladder(self) -> np.ndarray:
        """Its different numbers, in order."""
        return np.unique(np.array(self.numbers, float))


def shape(cell: str) -> str:
    """Such as a9 for both AB12 and x7, or a@a.a for a mail address."""
    if re.fullmatch(r"(0x)?[0-9a-fA-F]{8,}", cell):
        return f"hex{len(cell)}"
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d]+( [^\W\d]+)*", "a", cell))


@dataclass(frozen=True, eq=False)
class Pair:
    src: Column
    dst: Column

    def __str__(self) -> str:
        return f"{self.src} and {self.dst}"

    @property
    def columns(self) -> set[Column]:
        return {self.src, self.dst}

    @property
    def names(self) -> tuple[str, str]:
        return self.src.name or "", self.dst.name or ""

    def reversed(self) -> "Pair":
        return Pair(self.dst, self.src)

    @cached_property
    def shared(self) -> set[Decimal | str]:
        return self.src.distinct & self.dst.distinct

    @property
    def nodes(self) -> int:
        return len(self.src.distinct) + len(self.dst.distinct) - len(self.shared)

    @property
    def overlap(self) -> float:
        return len(self.shared) / max(self.nodes, 1)

    @cached_property
    def likeness(self) -> float:
        """From 0 to 1: half for sharing their values, and half for sharing their range or their shape."""
        src, dst = self.src, self.dst
        if self.is_loops:
            return 0.0
        if src.form != dst.form or src.form == "blank":
            return self.overlap
        if src.is_numeric:  # by the largest gap between the two distributions
            points = np.concatenate([src.ladder, dst.ladder])
            ours, theirs = (
                each.ladder.searchsorted(points, "right") / len(each.ladder) for each in (src, dst)
            )
            form = 1 - float(np.abs(ours - theirs).max())
        else:
            form = (src.shapes & dst.shapes).total() / max(len(src.distinct), len(dst.distinct))
        return (self.overlap + form) / 2

    @property
    def is_alike(self) -> bool:
        return self.likeness >= 0.4

    @cached_property
    def is_loops(self) -> bool:
        loops = sum(ours == theirs for ours, theirs in self._rows)
        return loops >= max(0.9 * len(self._rows), 2)

    @property
    def is_relabelling(self) -> bool:
        """Whether each is only another name for the other, as a code is for its number."""
        different = len(set(self._rows))
        one_to_one = len(self.src.distinct) == len(self.dst.distinct) == different
        return one_to_one and 1 < different < len(self._rows) and not self.shared

    @property
    def is_ordered(self) -> bool:
        """Whether the second is never below the first, as with the start and the end of an interval."""
        numbers = [(a, b) for a, b in self._rows if isinstance(a, Decimal) and isinstance(b, Decimal)]
        return self.src.is_numeric and all(start <= end for start, end in numbers)

    def determines(self, other: "Pair") -> bool:
        """Whether each of these nodes nearly always has one value there, as an account has one bank."""
        both = zip(self.src.values + self.dst.values, other.src.values + other.dst.values, strict=True)
        return len(set(both)) <= 1.1 * self.nodes

    @cached_property
    def _rows(self) -> list[tuple[Decimal | str, Decimal | str]]:
        return list(zip(self.src.values, self.dst.values, strict=True))
