"""The arrays behind a typed graph. The kernel asks for room, and this grows them or sweeps out the dead."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamgen.core.errors import RunError
from streamgen.core.events import Longs
from streamgen.core.memory import MemoryBudget, Pages
from streamgen.kernels.sampling import contacts
from streamgen.kernels.typed import events, state
from streamgen.models.graph.tables import MAX_LIVING, EdgeTable, NodeTable
from streamgen.models.growth.weighted import PairSet

# When a store is compacted decides which edge an update draws, so these sizes are part of every stream.
_FIRST_CAPACITY = 1024


@dataclass
class Column:
    """Part of each row of a node type's table. Its address is kept in a field of a kernel's record."""

    record: Any
    field: str
    size: int
    offset: int = 0


class SlotArray:
    """A word for each slot, outside the table. It keeps its address up to date in a field of a kernel's record."""

    def __init__(self, record: Any, field: str) -> None:
        self._record, self._field, self.words = record, field, np.empty(0, np.int64)

    def grow(self, length: int, memory: MemoryBudget) -> None:
        self.words = memory.grown(self.words, length)
        self._record[self._field] = self.words.ctypes.data


class Sampler(ABC):
    @abstractmethod
    def make_room(self, swept: bool) -> None:
        """If its nodes were `swept`, it must forget the dead ones, whose slots will be used again."""


class NodeStorage:
    """Ask it for every column and array, and then call `allocate`."""

    def __init__(self, name: str, table: NodeTable, record: Any, memory: MemoryBudget) -> None:
        self._name, self.record, self._memory = name, record, memory
        self._columns: list[Column] = []
        self._arrays: list[SlotArray] = []
        self._table = Pages(memory)
        self.edges: list[EdgeStorage] = []  # the edge types that start or end here
        self.samplers: list[Sampler] = []  # those that draw these nodes
        self._ids = self.column(record, "ids") if table.deletes else None
        if self._ids:
            self.array(record, "members")
            self._free = self.array(record, "free")
        if table.updates:
            self.column(record, "versions")

    def column(self, record: Any, field: str, size: int = 8) -> Column:
        self._columns.append(column := Column(record, field, size))
        return column

    def array(self, record: Any, field: str) -> SlotArray:
        self._arrays.append(array := SlotArray(record, field))
        return array

    def allocate(self) -> None:
        """The widest columns come first, so that none straddles two cache lines."""
        stride = 0
        for column in sorted(self._columns, key=lambda column: -column.size):
            column.offset, stride = stride, stride + column.size
        widest = max((column.size for column in self._columns), default=1)
        self.record["stride"] = -(-stride // widest) * widest
        self._grow(_FIRST_CAPACITY)
        if self._ids:
            self.values(self._ids, np.int64)[0], self.record["slots"] = state.DEAD, 1

    def values(self, column: Column, dtype: Any) -> NDArray[Any]:
        """A view, with a row for each slot."""
        rows = self._table.view().reshape(self.record["capacity"], -1)
        return rows[:, column.offset : column.offset + column.size].view(dtype)

    def alive(self, slots: NDArray[Any]) -> NDArray[np.bool_]:
        return (
            self.values(self._ids, np.int64)[slots, 0] != state.DEAD
            if self._ids
            else np.ones(slots.shape, bool)
        )

    def make_room(self) -> None:
        record = self.record
        if swept := bool(record["unswept"] > max(record["living"], events.LEAST_SWEEP)):
            self._sweep()
        for sampler in self.samplers:
            sampler.make_room(swept)
        if record["slots"] == record["capacity"]:
            if record["capacity"] >= 2 * MAX_LIVING:
                raise RunError(f"node.{self._name} has reached the limit of {MAX_LIVING:,} living nodes")
            self._grow(2 * int(record["capacity"]))

    def _grow(self, capacity: int) -> None:
        for array in self._arrays:
            array.grow(capacity, self._memory)
        self._table.grow(capacity * int(self.record["stride"]))
        for column in self._columns:
            column.record[column.field] = self._table.view().ctypes.data + column.offset
        self.record["capacity"] = capacity

    def _sweep(self) -> None:
        for edges in self.edges:
            edges.sweep()
            edges.forget_contacts()
        free = np.flatnonzero(~self.alive(np.arange(self.record["slots"])))[1:]
        for column in self._columns:
            if column is not self._ids:
                self.values(column, np.int32)[free] = 0
        self._free.words[: len(free)] = free
        self.record["free_count"], self.record["unswept"] = len(free), 0


class EdgeStorage:
    def __init__(
        self,
        table: EdgeTable,
        record: Any,
        sides: NDArray[Any],
        sources: NodeStorage,
        targets: NodeStorage,
        memory: MemoryBudget,
    ) -> None:
        self._record, self._sources, self._targets, self._memory = record, sources, targets, memory
        for nodes in {sources, targets}:
            nodes.edges.append(self)
        # Each column of contacts, with the node type that has it, and that of the contacts in it.
        self._contacts = [
            (nodes.column(sides[end], "rows", contacts.ROW_BYTES), nodes, others)
            for end, nodes, others, is_needed in (
                (state.SOURCE, sources, targets, table.repeat or table.closure),
                (state.TARGET, targets, sources, table.reply or table.closure),
            )
            if is_needed
        ]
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
        for column, nodes, others in self._contacts:
            entries = nodes.values(column, np.uint32)  # a slot plus one, or 0 for none
            is_dead = np.append(False, ~others.alive(np.arange(others.record["slots"])))
            entries[is_dead[entries]] = 1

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
