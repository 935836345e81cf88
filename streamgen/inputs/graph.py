"""An input as a graph to replay or to grow: its edges once each, in time order, with numbers for nodes."""

import hashlib
import logging
from typing import NamedTuple

import numpy as np

from streamgen.core.errors import UsageError
from streamgen.core.events import Longs
from streamgen.core.memory import MemoryBudget
from streamgen.inputs.id_map import write_id_map
from streamgen.inputs.numbering import by_first_appearance
from streamgen.inputs.options import ReadOptions
from streamgen.inputs.reader import Input, read_edges, source_name
from streamgen.inputs.table import EdgeTable, KeptColumn
from streamgen.kafka.options import KafkaClientOptions

log = logging.getLogger(__name__)

# Sorting and numbering, at their peak.
_WORKING_BYTES_AN_EDGE = 96


class InputGraph(NamedTuple):
    """Nodes count from 0 in order of their first edge."""

    src: Longs
    dst: Longs
    ts: Longs | None
    nodes: int
    ids: Longs | None  # each node's own number; None where its id is text
    bipartite: bool = False
    kept: tuple[KeptColumn, ...] = ()

    def digest(self) -> str:
        """Of all that a replay sends, however the input was written."""
        columns = [self.src, self.dst, self.ts, self.ids, *(each for kept in self.kept for each in kept[1:])]
        digest = hashlib.sha256(repr([(each.field.type, each.field.labels) for each in self.kept]).encode())
        for column in columns:
            digest.update(b"-" if column is None else np.ascontiguousarray(column).data)
        return digest.hexdigest()


def load_graph(
    source: Input, options: ReadOptions, memory: MemoryBudget, kafka: KafkaClientOptions | None = None
) -> InputGraph:
    table = read_edges(source, options, kafka, memory)
    memory.claim(working := _WORKING_BYTES_AN_EDGE * len(table))
    rows, names = _in_order(table, source_name(source)), table.names
    bipartite, kept = table.bipartite, tuple(column.take(rows) for column in table.kept)
    src, dst, ts = table.src[rows], table.dst[rows], None if table.ts is None else table.ts[rows]
    del table, rows
    src, dst, ids = by_first_appearance(src, dst)
    if names is not None:
        write_id_map(source, options.id_map, [names[index] for index in ids.tolist()])
    elif options.id_map:
        log.info("%s: the node ids are numbers and are kept, so there is no --id-map", source_name(source))
    memory.release(working)
    memory.claim(
        sum(
            each.nbytes
            for each in (src, dst, ts, ids, *(column.values for column in kept))
            if each is not None
        )
    )
    return InputGraph(src, dst, ts, len(ids), ids if names is None else None, bipartite, kept)


def _in_order(table: EdgeTable, name: str) -> Longs:
    """The rows that add an edge, by time. Ties keep the input's order, or in our own streams that of `id`."""
    is_add = np.ones(len(table), np.bool_)
    for ops, marked in (("Deletes", table.deleted), ("Updates", table.updated)):
        if marked is not None and marked.any():
            is_add &= ~marked
            log.warning("%s: only the adds are used. %s left out: %s", name, ops, f"{marked.sum():,}")
    if not len(rows := np.flatnonzero(is_add)):
        raise UsageError(f"{name}: it holds only deletes or updates, and no edge")
    if table.id is not None and not (table.id[1:] > table.id[:-1]).all():
        rows = rows[np.argsort(table.id[rows], kind="stable")]
        repeats = np.ones(len(rows) - 1, bool)
        for column in (table.id, table.src, table.dst, table.ts):
            repeats &= True if column is None else np.diff(column[rows]) == 0
        if repeats.any():
            rows = rows[np.concatenate([[True], ~repeats])]
            log.info("%s: each event is used once. Duplicates left out: %s", name, f"{repeats.sum():,}")
    if table.ts is not None and (np.diff(times := table.ts[rows]) < 0).any():
        log.info("%s: the rows are not in time order, and have been sorted", name)
        rows = rows[np.argsort(times, kind="stable")]
    return rows
