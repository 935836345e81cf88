"""The passes over every event of a block: as it comes into view, and as it goes out with its planted edges."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.core.jit import kernel
from streamgen.kernels.core.machine import select
from streamgen.kernels.core.views import longs_at
from streamgen.kernels.planting.state import BLOCK, ID, MASK, NONE, OP, TYPE, edge_at
from streamgen.kernels.planting.window import ADD, DELETE, block_of

Longs = NDArray[np.int64]


@kernel
def survey(types: Longs, ops: Longs, node_types: int, deaths: Longs) -> tuple[int, int]:
    """Returns how many edges are added and how many nodes deleted. The rows of the latter are put in `deaths`."""
    edges = count = 0
    for row in range(len(types)):
        edges += (types[row] >= node_types) & (ops[row] == ADD)
        if ops[row] == DELETE and types[row] < node_types:
            deaths[count] = row
            count += 1
    return edges, count


@kernel
def merge(grounds: NDArray[Any], first: int, rows: Longs, out: Longs) -> None:
    """Fill a row of `out` for each column: the events from a position on, with the fresh planted edges at `rows`."""
    ground = grounds[0]
    for column in range(len(out)):
        row, position = 0, first
        for index in range(len(rows) + 1):
            end = rows[index] if index < len(rows) else out.shape[1]
            while row < end:
                size = min(end - row, BLOCK - (position & MASK))
                run = longs_at(block_of(ground, position).columns[column] + 8 * (position & MASK), size)
                into = longs_at(np.int64(out.ctypes.data) + 8 * (column * out.shape[1] + row), size)
                for offset in range(size):
                    into[offset] = run[offset]
                row, position = row + size, position + size
            if index < len(rows):
                edge = edge_at(ground.fresh, index)
                out[column, row] = (edge.src, edge.dst, edge.type, ADD)[column] if column <= OP else 0
                row += 1


@kernel
def renumber(events: Longs, next_ids: Longs, node_types: int, most_edges: int) -> tuple[int, int]:
    """Give ids to the events of the types that have a next one. Returns the events and the adds of edges up to a limit.

    A type that has planted edges has only adds, so its ids simply count on.
    """
    types, ops, ids, edges = events[TYPE], events[OP], events[ID], 0
    for row in range(len(ids)):
        next_id = next_ids[np.uint64(types[row])]
        ids[row] = select(next_id == NONE, ids[row], next_id)
        next_ids[np.uint64(types[row])] = next_id + (next_id != NONE)
        edges += (types[row] >= node_types) & (ops[row] == ADD)
        if edges == most_edges:
            return row + 1, edges
    return len(ids), edges
