"""From events as they were delivered to edges in order of time, and what the delivery got wrong."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from streamgen.core.events import Longs
from streamgen.inputs.table import EdgeTable

_GAPS_LISTED = 10


@dataclass(frozen=True)
class IdCheck:
    first_id: int | None
    last_id: int | None
    missing_ids: int
    missing_id_ranges: list[tuple[int, int]]
    repeated_ids: int
    conflicting_ids: int
    out_of_order_ids: int


class Delivered(NamedTuple):
    order: Longs | None  # the rows that are edges; None if that is all of them, as they stand
    deletes: int
    ids: IdCheck | None


class _Firsts(NamedTuple):
    rows: Longs  # without the exact repeats of an id
    repeats: int
    conflicts: int


def sort_out(table: EdgeTable) -> Delivered:
    deleted = np.zeros(len(table), np.bool_) if table.deleted is None else table.deleted
    is_add = ~deleted if table.updated is None else ~(deleted | table.updated)
    rows, deletes, check = np.flatnonzero(is_add), np.flatnonzero(deleted), None
    if table.id is not None:
        added, removed = _firsts(table, table.id, rows), _firsts(table, table.id, deletes)
        rows, deletes = added.rows, removed.rows
        check = _checked(table, table.id, added, removed)
    if table.ts is not None and not _ascending(times := table.ts[rows]):
        rows = rows[np.argsort(times, kind="stable")]
    return Delivered(None if len(rows) == len(table) and _ascending(rows) else rows, len(deletes), check)


def _firsts(table: EdgeTable, ids: Longs, rows: Longs) -> _Firsts:
    """An id that comes again with other ends, as when two runs share a topic, is another edge."""
    if not _ascending(ids[rows]):
        rows = rows[np.argsort(ids[rows], kind="stable")]
    again = _as_before(ids[rows])
    shared = np.flatnonzero(again | np.roll(again, -1))
    among = rows[shared]
    rows[shared] = among = among[np.lexsort((table.dst[among], table.src[among], ids[among]))]
    exact = shared[again[shared] & _as_before(table.src[among]) & _as_before(table.dst[among])]
    repeats = int(again.sum())
    return _Firsts(np.delete(rows, exact), repeats, repeats - len(exact))


def _checked(table: EdgeTable, ids: Longs, added: _Firsts, removed: _Firsts) -> IdCheck:
    seen = ids[added.rows]
    starts = np.flatnonzero(~_as_before(seen))
    arrivals = np.minimum.reduceat(added.rows, starts)  # each id's first row
    seen = seen[starts]
    del starts
    arrivals.sort()
    if table.partition is None:
        late = _overtaken(ids[arrivals])
    else:
        partitions = table.partition[arrivals]
        by_partition = ids[arrivals[np.argsort(partitions, kind="stable")]]
        late = sum(map(_overtaken, np.split(by_partition, np.cumsum(np.bincount(partitions)))))
    first, last = (int(seen[0]), int(seen[-1])) if len(seen) else (None, None)
    gaps = np.flatnonzero(seen[:-1] + 1 != seen[1:])[:_GAPS_LISTED]
    return IdCheck(
        first_id=first,
        last_id=last,
        missing_ids=0 if first is None or last is None else last - first + 1 - len(seen),
        missing_id_ranges=[(int(seen[gap]) + 1, int(seen[gap + 1]) - 1) for gap in gaps],
        repeated_ids=added.repeats + removed.repeats,
        conflicting_ids=added.conflicts + removed.conflicts,
        out_of_order_ids=late,
    )


def _overtaken(ids: Longs) -> int:
    return int(np.count_nonzero(ids < np.maximum.accumulate(ids)))


def _as_before(values: Longs) -> np.ndarray:
    same = np.zeros(len(values), np.bool_)
    same[1:] = values[1:] == values[:-1]
    return same


def _ascending(values: Longs) -> bool:
    return bool((values[:-1] <= values[1:]).all())
