"""What every format hands to the reader, and how it complains and comments."""

import logging
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pyarrow as pa

log = logging.getLogger(__name__)


class BadInput(Exception):
    """Something wrong in the input. The reader adds the input's name and makes it a UsageError."""


@dataclass(frozen=True)
class Notes:
    """Says on stderr what was assumed about an input."""

    source: str

    def assumed(self, message: str) -> None:
        log.info("%s: %s", self.source, message)

    def warn(self, message: str) -> None:
        log.warning("%s: %s", self.source, message)


@dataclass(frozen=True)
class Roles:
    """Which column is what, and what else a file's head has shown."""

    # src, dst, and where there are any: ts, clock (the time of day, apart from its date), id and op.
    columns: Mapping[str, int]
    time_name: str = ""
    time_unit: str | None = None
    # KONECT numbers the two sides of a bipartite graph apart, each from 1.
    bipartite: bool = False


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

    def add(self, rows: Rows) -> None:
        self._starts.append(self.count)
        self._blocks.append((rows.noun, rows.numbers))
        self.count += len(rows.numbers)

    def of(self, row: int) -> str:
        block = bisect_right(self._starts, row) - 1
        noun, numbers = self._blocks[block]
        return f"{noun} {numbers[row - self._starts[block]]}"


def quoted(cell: object) -> str:
    """A cell for a message: in quotes, so that its spaces show, and short."""
    text = str(cell)
    return repr(text if len(text) <= 40 else text[:37] + "...")
