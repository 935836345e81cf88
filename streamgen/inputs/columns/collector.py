"""Blocks of rows into one table, with every cell either understood or named by its line."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import NDArray

from streamgen.core.events import Longs
from streamgen.core.memory import MemoryBudget
from streamgen.core.typed import OP_DELETE, OP_UPDATE, OPS
from streamgen.inputs.columns import cells
from streamgen.inputs.columns.cells import Distinct, Part, Parts
from streamgen.inputs.columns.kept import read_kept
from streamgen.inputs.columns.nodes import read_nodes
from streamgen.inputs.columns.sides import set_apart, warn_of_signs
from streamgen.inputs.columns.times import TIME_PARTS, TimeColumn
from streamgen.inputs.options import ReadOptions
from streamgen.inputs.rows import KEPT, BadInput, BadRows, Notes, Places, Roles, Rows, quoted
from streamgen.inputs.table import EdgeTable


def collect(blocks: Iterable[Rows], options: ReadOptions, notes: Notes, memory: MemoryBudget) -> EdgeTable:
    places, times, claimed = Places(), None, 0
    gathered: dict[str, Parts] = defaultdict(Parts)
    for rows in blocks:
        memory.check_open()
        if not rows.numbers:
            continue
        roles, times = rows.roles, times or TimeColumn(rows.roles, options, places, notes)
        if gathered and gathered.keys() != rows.columns.keys() - set(TIME_PARTS):
            raise BadInput(
                f"{rows.noun} {rows.numbers[0]} has other fields than those before it; see --columns"
            )
        memory.claim(size := _room_for(rows))
        claimed += size
        places.add(rows)
        for role, column in rows.columns.items():
            if role not in TIME_PARTS:
                gathered[role].add(times.part(rows.columns) if role == "ts" else cells.as_part(column))
    while times and places.count:
        columns = {role: parts.listed() for role, parts in gathered.items()}
        try:
            table = _table(columns, roles, times, options, places, notes)
        except BadRows as bad:  # what the other cells mean is judged again without these rows
            notes.bad_rows(str(bad), bad.way_out, int(bad.rows.sum()))
            places.drop(bad.rows)
            for parts in gathered.values():
                parts.drop(bad.rows)
        else:
            notes.report_skipped()
            memory.release(claimed)
            return table
    notes.report_skipped()
    raise BadInput("there are no edges in it")


def _table(
    columns: Mapping[str, list[Part]],
    roles: Roles,
    times: TimeColumn,
    options: ReadOptions,
    places: Places,
    notes: Notes,
) -> EdgeTable:
    src, dst, names = read_nodes(columns["src"], columns["dst"], options.text_ids, places, notes)
    ids = _ids(columns["id"], places) if "id" in columns else None
    ops = _ops(columns["op"], places) if "op" in columns else None
    ts = times.finish(columns["ts"]) if "ts" in columns else None
    bipartite = (
        options.bipartite or roles.kinds == "two" or roles.numbered_apart
    ) and not options.no_bipartite
    if bipartite:
        dst, names = set_apart(src, dst, names, roles.numbered_apart, notes)
    elif names is None:
        warn_of_signs(src, dst, roles, not options.no_bipartite, notes)
    kept = {role.removeprefix(KEPT): parts for role, parts in columns.items() if role.startswith(KEPT)}
    return EdgeTable(
        src,
        dst,
        names,
        ts,
        ids,
        deleted=None if ops is None else ops == OP_DELETE,
        partition=cells.joined(columns["partition"]).astype(np.int32) if "partition" in columns else None,
        updated=ops == OP_UPDATE if ops is not None and OP_UPDATE in ops else None,
        bipartite=bipartite,
        kept=tuple(read_kept(name, parts, notes) for name, parts in kept.items()),
    )


def _room_for(rows: Rows) -> int:
    """A column may be held twice while it is converted."""
    return 2 * sum(max(column.nbytes, 8 * len(column)) for column in rows.columns.values())


def _ids(parts: list[Part], places: Places) -> Longs:
    if cells.all_numbers(parts):
        return cells.joined(parts)
    column = cells.distinct(parts)
    numbers = [cells.parse_number(text) for text in column.texts]
    if any(bad := [number is None or abs(number) >= 2**63 or number != int(number) for number in numbers]):
        raise _bad_cells(column, bad, places, "id", "a whole number")
    return np.array([int(number or 0) for number in numbers])[column.codes]


def _ops(parts: list[Part], places: Places) -> NDArray[np.int8]:
    column = cells.distinct(parts)
    if any(bad := [text.lower() not in OPS for text in column.texts]):
        raise _bad_cells(column, bad, places, "op", "add, update or delete")
    return np.array([OPS.index(text.lower()) for text in column.texts], np.int8)[column.codes]


def _bad_cells(column: Distinct, bad: list[bool], places: Places, role: str, expected: str) -> BadRows:
    rows = column.rows(bad)
    text = column.texts[column.codes[first := int(rows.argmax())]]
    reason = f"{places.of(first)}: {role} is {quoted(text) if text else 'empty'}, not {expected}"
    return BadRows(reason, rows, "correct it, leave that column out with --columns")
