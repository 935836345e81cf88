"""The arrays behind a typed graph. The kernel asks for room, and this grows them or sweeps out the dead."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamgen.core.errors import RunError
from streamgen.core.events import Longs
from streamgen.core.memory import MemoryBudget
from streamgen.kernels.sampling import contacts
from streamgen.kernels.typed import events, state
from streamgen.models.graph.tables import MAX_LIVING, EdgeTable, NodeTable
from streamgen.models.growth.weighted import PairSet

# When a store is compacted decides which edge an update draws, so these sizes are part of every stream.
_FIRST_CAPACITY = 1024


class SlotArray:
    """A row for each slot of a node type. It keeps its address up to date in a field of a kernel's record."""

    def __init__(self, record: Any, field: str, dtype: Any, memory: MemoryBudget) -> None:
        self._record, self._field, self._memory = record, field, memory
        self.rows = memory.zeros(0, dtype)
        self.grow(_FIRST_CAPACITY)

    def grow(self, length: int) -> None:
        self.rows = self._memory.grown(self.rows, length, aligned=True)
        self._record[self._field] = self.rows.ctypes.data

    def clear(self, slots: Longs) -> None:
        self.rows[slots] = np.zeros((), self.rows.dtype)


class NodeStorage:
    def __init__(self, name: str, table: NodeTable, record: Any, memory: MemoryBudget) -> None:
        self._name, self._record, self._memory = name, record, memory
        self._arrays: list[SlotArray] = []
        # Those that a new node must find empty.
        self._cleared: list[SlotArray] = []
        self.edges: list[EdgeStorage] = []  # the edge types that start or end here
        record["capacity"] = _FIRST_CAPACITY
        self._ids = self.array(record, "ids") if table.deletes else None
        if self._ids:
            self.array(record, "members")
            self._free = self.array(record, "free")
            self._ids.rows[0], record["slots"] = state.DEAD, 1
        if table.updates:
            self.array(record, "versions", cleared=True)

    def array(self, record: Any, field: str, dtype: Any = np.int64, cleared: bool = False) -> SlotArray:
        array = SlotArray(record, field, dtype, self._memory)
        self._arrays.append(array)
        self._cleared += [array] * cleared
        return array

    def alive(self, slots: NDArray[Any]) -> NDArray[np.bool_]:
        return self._ids.rows[slots] != state.DEAD if self._ids else np.ones(slots.shape, bool)

    def make_room(self) -> None:
        record = self._record
        if record["unswept"] > max(record["living"], events.LEAST_SWEEP):
            self._sweep()
        if record["slots"] == record["capacity"]:
            if record["capacity"] >= 2 * MAX_LIVING:
                raise RunError(f"node.{self._name} has reached the limit of {MAX_LIVING:,} living nodes")
            for array in self._arrays:
                array.grow(2 * int(record["capacity"]))
            record["capacity"] *= 2

    def _sweep(self) -> None:
        for edges in self.edges:
            edges.sweep()
            edges.forget_contacts()
        free = np.flatnonzero(~self.alive(np.arange(self._record["slots"])))[1:]
        for array in self._cleared:
            array.clear(free)
        self._free.rows[: len(free)] = free
        self._record["free_count"], self._record["unswept"] = len(free), 0


class EdgeStorage:
    def __init__(
        self, table: EdgeTable, record: Any, sources: NodeStorage, targets: NodeStorage, memory: MemoryBudget
    ) -> None:
        self._record, self._sources, self._targets, self._memory = record, sources, targets, memory
        for nodes in {sources, targets}:
            nodes.edges.append(self)
        # Each array of contacts, with the node type of the contacts in it.
        self._contacts: list[tuple[SlotArray, NodeStorage]] = []
        row = f"V{contacts.ROW_BYTES}"
        if table.repeat or table.closure:
            self._contacts.append((sources.array(record, "out_rows", row, cleared=True), targets))
        if table.reply or table.closure:
            self._contacts.append((targets.array(record, "in_rows", row, cleared=True), sources))
        self._pairs = PairSet(table.simple, memory)
        stored = _FIRST_CAPACITY if table.updates or table.deletes else 0
        self._store = memory.zeros(stored * state.STORED_WORDS, np.int64)
        self._note_addresses()

    def make_room(self) -> None:
        record = self._record
        if record["needs_sweep"]:
            self.sweep()
        if len(self._store) and record["end"] == record["capacity"]:
            self._compact()
            if 2 * record["end"] > record["capacity"]:
                self._store = self._memory.grown(self._store, 2 * len(self._store))
        self._pairs.reserve(int(record["pair_count"]) + 1)
        self._note_addresses()

    def sweep(self) -> None:
        """Drop the edges and pairs that have a dead end."""
        self._compact()
        if len(table := self._pairs.table):
            pairs = ~table[table != 0]
            pairs = pairs[self._both_alive(pairs)]
            table[:] = 0
            self._record["pair_count"] = self._pairs.add(pairs >> 32, pairs & 0xFFFFFFFF)
        self._record["needs_sweep"] = self._record["has_dead_pairs"] = False

    def forget_contacts(self) -> None:
        """Point dead contacts at slot 0. They keep their rank, so the law does not depend on when this is done."""
        for array, nodes in self._contacts:
            entries = array.rows.view(np.uint32)  # a slot plus one, or 0 for none
            held = np.flatnonzero(entries)
            entries[held[~nodes.alive(entries[held] - 1)]] = 1

    def _compact(self) -> None:
        record, edges = self._record, self._store.reshape(-1, state.STORED_WORDS)
        kept = edges[record["first"] : record["end"]]
        kept = kept[self._both_alive(kept[:, 0])]
        edges[: len(kept)] = kept
        record["first"], record["end"] = 0, len(kept)

    def _both_alive(self, pairs: Longs) -> NDArray[np.bool_]:
        return self._sources.alive(pairs >> 32) & self._targets.alive(pairs & 0xFFFFFFFF)

    def _note_addresses(self) -> None:
        record, table = self._record, self._pairs.table
        record["pairs"], record["pairs_length"] = table.ctypes.data if len(table) else 0, len(table)
        record["store"] = self._store.ctypes.data if len(self._store) else 0
        record["capacity"] = len(self._store) // state.STORED_WORDS
