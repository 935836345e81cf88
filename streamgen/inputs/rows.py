"""What every format hands to the reader, and how it complains and comments."""

import logging
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from streamgen.core.events import Longs

log = logging.getLogger(__name__)

# The role of a column that --keep names is this, and then the name of its field.
KEPT = "kept "

# Of node at the two ends. "perhaps two" is for names that hint at it, and "unknown" for those that say nothing.
Kinds = Literal["one", "two", "perhaps two", "unknown"]


class BadInput(Exception):
    """Something wrong in the input. The reader adds the input's name and makes it a UsageError."""


class MissingTopic(BadInput):
    """The name may still be the prefix of a typed stream's topics."""


class BadRows(Exception):
    """Rows that cannot be read, of an input whose other rows may be fine. The message is about the first."""

    def __init__(self, message: str, rows: NDArray[np.bool_], way_out: str = "correct the row") -> None:
        super().__init__(message)
        self.rows, self.way_out = rows, way_out


@dataclass(frozen=True)
class Notes:
    """Says on stderr what was assumed about an input, once each, and counts the rows that are skipped."""

    source: str
    skips_bad_rows: bool = False
    # The notes on each part of an input share these two.
    _said: set[str] = field(default_factory=set)
    _skipped: dict[str, int] = field(default_factory=dict)  # the count so far, under the first reason

    def assumed(self, message: str) -> None:
        self._say(logging.INFO, message)

    def warn(self, message: str) -> None:
        self._say(logging.WARNING, message)

    def bad_rows(self, reason: str, way_out: str = "correct the row", count: int = 1) -> None:
        """Raises BadInput, unless bad rows are to be skipped."""
        if not self.skips_bad_rows:
            raise BadInput(f"{reason}; {way_out}, or give --skip-bad-rows") from None
        first = next(iter(self._skipped), reason)
        self._skipped[first] = self._skipped.get(first, 0) + count

    def miscounted(self, declared: int, found: int) -> None:
        self.warn(f"it says that it has {declared:,} edges, but has {found:,}; check that it is whole")

    def report_skipped(self) -> None:
        for reason, count in self._skipped.items():
            self.warn(f"skipped {count:,} bad row{'s' * (count > 1)}, such as {reason}")

    def _say(self, level: int, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            log.log(level, "%s: %s", self.source, message)


@dataclass(frozen=True)
class Roles:
    """Which column is what, and what else a file's head has shown."""

    # src, dst, and where there are any: ts and its parts (such as month, or clock), id, op and kept columns.
    columns: Mapping[str, int]
    time_name: str = ""
    time_unit: str | None = None
    kinds: Kinds = "one"
    rated: bool = False  # whether the third column looks like ratings
    # KONECT and Matrix Market number the two sides of a bipartite graph apart, each from 1.
    numbered_apart: bool = False
    header: tuple[str, ...] = ()
    width: int = 0
    # Whether neither a header nor the user has said what the columns are.
    by_position: bool = False


@dataclass(frozen=True)
class Rows:
    """Consecutive rows, with a column of any type for each role."""

    roles: Roles
    columns: Mapping[str, pa.Array]
    numbers: Sequence[int]  # of each row's line or record, from 1
    noun: str = "line"


@dataclass
class Places:
    """Finds the line of a row, long after its block was read."""

    count: int = 0
    _starts: list[int] = field(default_factory=list)
    _blocks: list[tuple[str, Sequence[int]]] = field(default_factory=list)
    _remaining: Longs | None = None  # once rows are dropped, where each of the others was

    def add(self, rows: Rows) -> None:
        self._starts.append(self.count)
        self._blocks.append((rows.noun, rows.numbers))
        self.count += len(rows.numbers)

    def drop(self, rows: NDArray[np.bool_]) -> None:
        self._remaining = np.flatnonzero(~rows) if self._remaining is None else self._remaining[~rows]
        self.count = len(self._remaining)

    def of(self, row: int) -> str:
        row = row if self._remaining is None else int(self._remaining[row])
        block = bisect_right(self._starts, row) - 1
        noun, numbers = self._blocks[block]
        return f"{noun} {numbers[row - self._starts[block]]}"


def quoted(cell: object) -> str:
    """A cell for a message: in quotes, so that its spaces show, and short."""
    text = str(cell)
    return repr(text if len(text) <= 40 else text[:37] + "...")
