"""Blocks of rows into one table, with every cell either understood or named by its line."""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from streamgen.core.events import Longs
from streamgen.core.memory import MemoryBudget
from streamgen.inputs.columns import cells
from streamgen.inputs.columns.nodes import node_part, read_nodes
from streamgen.inputs.columns.own_stream import OPS
from streamgen.inputs.columns.times import TimeColumn
from streamgen.inputs.options import ReadOptions
from streamgen.inputs.rows import BadInput, Notes, Places, Rows, quoted
from streamgen.inputs.table import EdgeTable


def collect(blocks: Iterable[Rows], options: ReadOptions, notes: Notes, memory: MemoryBudget) -> EdgeTable:
    places, times, roles, claimed = Places(), None, None, 0
    parts: dict[str, list] = {role: [] for role in ("src", "dst", "id", "op", "partition")}
    for rows in blocks:
        if not rows.numbers:
            continue
        roles, columns = rows.roles, rows.columns
        memory.claim(size := _room_for(rows))
        claimed += size
        places.add(rows)
        parts["src"].append(node_part(columns["src"]))
        parts["dst"].append(node_part(columns["dst"]))
        if "ts" in columns:
            times = times or TimeColumn(roles, options, places, notes)
            times.add(columns["ts"], columns.get("clock"))
        if "id" in columns:
            parts["id"].append(_ids(rows))
        if "op" in columns:
            parts["op"].append(_deleted(rows))
        if "partition" in columns:
            parts["partition"].append(columns["partition"].to_numpy())
    if roles is None:
        raise BadInput("there are no edges in it")
    src, dst, names = read_nodes(parts.pop("src"), parts.pop("dst"), options.text_ids, places, notes)
    if roles.bipartite and names is None:
        dst = _set_apart(src, dst, notes)
    ts = times.finish() if times else None
    ids, deleted, partition = (np.concatenate(column) if column else None for column in parts.values())
    memory.release(claimed)
    return EdgeTable(src, dst, names, ts, ids, deleted, partition, bipartite=roles.bipartite)


def _room_for(rows: Rows) -> int:
    """Each column is held twice while its blocks are joined."""
    return 2 * sum(max(column.nbytes, 8 * len(column)) for column in rows.columns.values())


def _ids(rows: Rows) -> Longs:
    if (ids := cells.as_integers(rows.columns["id"])) is not None:
        return ids
    found = []
    for row, text in enumerate(cells.as_text(rows.columns["id"]).to_pylist()):
        number = cells.parse_number(cells.tidy(text))
        if number is None or abs(number) >= 2**63 or number != int(number):
            raise _bad_cell(rows, row, "id", "a whole number")
        found.append(int(number))
    return np.array(found)


def _deleted(rows: Rows) -> NDArray[np.bool_]:
    words = pc.ascii_lower(pc.ascii_trim_whitespace(cells.as_text(rows.columns["op"])))
    ops = pc.index_in(words, pa.array(OPS)).fill_null(-1).to_numpy()
    if ops.min() < 0:
        raise _bad_cell(rows, int(ops.argmin()), "op", " or ".join(OPS))
    return ops == OPS.index("delete")


def _bad_cell(rows: Rows, row: int, role: str, expected: str) -> BadInput:
    text = cells.as_text(rows.columns[role])[row].as_py()
    return BadInput(
        f"{rows.noun} {rows.numbers[row]}: {role} is {quoted(text) if text else 'empty'}; "
        f"expected {expected}. Correct it, or leave that column out with --columns"
    )


def _set_apart(src: Longs, dst: Longs, notes: Notes) -> Longs:
    shift = int(src.max()) + 1 - int(dst.min())
    if int(dst.max()) + shift >= 2**63 or abs(shift) >= 2**63:
        raise BadInput("the node ids of this bipartite graph are too large to be set apart; renumber them")
    notes.assumed(f"the graph is bipartite, with each side numbered apart, so {shift} is added to every dst")
    return dst + shift
