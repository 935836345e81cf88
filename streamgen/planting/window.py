"""The stretch of a stream that the planter can see: a little of the past, and as far ahead as a pattern reaches.

A *position* counts the model's events from the stream's first, and a *place* counts the times of the schedule.
Both are held in blocks of one size, so that what is in view never depends on --batch-size.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from streamgen.core.events import Longs
from streamgen.core.memory import MemoryBudget, MemoryLimitReached
from streamgen.core.typed import OP_ADD, OP_DELETE
from streamgen.models.feed import Chunk

SHIFT = 16
BLOCK = 1 << SHIFT
MASK = BLOCK - 1


@dataclass
class Block:
    """Consecutive events of the model. Besides src and dst, it may have recorded times or a typed envelope."""

    columns: dict[str, Longs]
    node_types: int
    # What came before this block: the adds of edges, and those of each node type.
    earlier_edges: int = 0
    earlier_nodes: list[int] = field(default_factory=list)
    deaths: list[tuple[int, int]] = field(default_factory=list)
    _rows: dict[int, memoryview] = field(default_factory=dict)

    def __post_init__(self) -> None:
        # Python reads one number from a memoryview several times as fast as from an array.
        self.ends = self.columns["src"].data, self.columns["dst"].data

    def rows(self, type: int) -> memoryview:
        """Where the adds of this type are."""
        if type not in self._rows:
            rows = np.flatnonzero(self.columns["type"] == type)
            self._rows[type] = (
                rows[self.columns["op"][rows] == OP_ADD] if type < self.node_types else rows
            ).data
        return self._rows[type]

    @cached_property
    def edge_adds(self) -> Longs:
        return np.flatnonzero((self.columns["type"] >= self.node_types) & (self.columns["op"] == OP_ADD))


class Window:
    def __init__(
        self,
        chunks: Iterator[Chunk | None],
        offsets: Callable[[int, Longs | None], Longs],
        node_types: int,
        memory: MemoryBudget,
    ) -> None:
        self._chunks, self._offsets, self._node_types, self._memory = chunks, offsets, node_types, memory
        self.blocks: dict[int, Block] = {}
        self._times: dict[int, memoryview] = {}
        self._unblocked: list[dict[str, Longs]] = []
        self.first_id = self.positions = self.places = self.edges = 0
        self._nodes = [0] * node_types
        # The id of each type's first new node. After a backfill, all lower ones are there from the start.
        self._first_added: dict[int, int] = {}
        self.ended = False
        # The position of each node's delete, by its type and id.
        self._deaths: dict[tuple[int, int], int] = {}

    def read_block(self) -> Iterator[None]:
        """Bring the next events into view. It yields while the model keeps it waiting."""
        held = sum(len(part["src"]) for part in self._unblocked)
        while held < BLOCK and not self.ended:
            try:
                chunk = next(self._chunks)
            except StopIteration:
                self.ended = True
                break
            if chunk is None or not len(chunk.src):
                yield None
                continue
            self.first_id = self.first_id if self.positions or held else chunk.first_id
            times = {} if chunk.times is None else {"times": chunk.times}
            self._unblocked.append({"src": chunk.src, "dst": chunk.dst, **(chunk.envelope or {}), **times})
            held += len(chunk.src)
        if held:
            whole = _joined(self._unblocked)
            self._unblocked = [{name: whole[name][BLOCK:] for name in whole}] * (held > BLOCK)
            self._add({name: whole[name][:BLOCK] for name in whole})

    def read_times(self, recorded: bool) -> None:
        """Bring the next places into view: the times of the model's own events, or those of a schedule."""
        number = self.places >> SHIFT
        times = self.blocks[number].columns["times"] if recorded else None
        due = self._offsets(BLOCK if times is None else len(times), times)
        self._claim(due.nbytes)
        self._times[number] = due.data
        self.places += len(due)

    def forget(self, position: int, place: int) -> None:
        """Drop what lies more than a block before these."""
        while self.blocks and (oldest := next(iter(self.blocks))) < (position >> SHIFT) - 1:
            block = self.blocks.pop(oldest)
            self._memory.release(sum(column.nbytes for column in block.columns.values()))
            for node in block.deaths:
                del self._deaths[node]
        while (oldest := next(iter(self._times))) < (place >> SHIFT) - 1:
            self._memory.release(self._times.pop(oldest).nbytes)

    def time(self, place: int) -> int:
        return self._times[place >> SHIFT][place & MASK]

    def times(self, first: int, end: int) -> Longs:
        return _run(lambda number: np.asarray(self._times[number]), first, end)

    def column(self, name: str, first: int, end: int) -> Longs:
        return _run(lambda number: self.blocks[number].columns[name], first, end)

    def place_at(self, time: int, place: int) -> int:
        """The first place from `place` on whose time is not earlier, or `places` if there is none in view."""
        while place < self.places:
            times = self._times[place >> SHIFT]
            if times[place & MASK] >= time:
                return place
            if times[-1] >= time:
                return (place & ~MASK) + bisect_left(times, time, place & MASK)
            place = (place | MASK) + 1
        return self.places

    def earlier_end(self, position: int, skipped: int, side: int, type: int | None) -> int | None:
        """The src (side 0) or dst of the last edge of a type before this position, less `skipped` edges."""
        number = position >> SHIFT
        if (block := self.blocks.get(number)) is None:
            return None
        if type is None:
            position -= skipped + 1
            block = self.blocks.get(position >> SHIFT)
            return block.ends[side][position & MASK] if block else None
        index = bisect_left(block.rows(type), position & MASK) - skipped - 1
        while index < 0:
            if (block := self.blocks.get(number := number - 1)) is None:
                return None
            index += len(block.rows(type))
        return block.ends[side][block.rows(type)[index]]

    def lives(self, type: int, node: int, first: int, last: int) -> bool:
        """Whether a typed graph's node is added before one position, and not deleted by another."""
        block = self.blocks[first >> SHIFT]
        added = block.earlier_nodes[type] + bisect_left(block.rows(type), first & MASK)
        return (
            node < self._first_added.get(type, math.inf) + added
            and self._deaths.get((type, node), math.inf) > last
        )

    def first_of_type(self, type: int) -> int:
        """The id of the first edge of a type that is in view."""
        return next(
            int(block.columns["id"][rows[0]]) for block in self.blocks.values() if (rows := block.rows(type))
        )

    def edges_before(self, position: int) -> int:
        """The model's adds of edges."""
        if position >= self.positions or not self._node_types:
            return min(position, self.edges)
        block = self.blocks[position >> SHIFT]
        return block.earlier_edges + int(block.edge_adds.searchsorted(position & MASK))

    def _add(self, columns: dict[str, Longs]) -> None:
        number = self.positions >> SHIFT
        self._claim(sum(column.nbytes for column in columns.values()))
        self.blocks[number] = block = Block(columns, self._node_types, self.edges, list(self._nodes))
        if self._node_types:
            others = np.flatnonzero((columns["type"] < self._node_types) | (columns["op"] != OP_ADD))
            self.edges -= len(others)
            rows = others[columns["type"][others] < self._node_types]
            types, ops = columns["type"][rows], columns["op"][rows]
            self._nodes = (
                self._nodes + np.bincount(types[ops == OP_ADD], minlength=self._node_types)
            ).tolist()
            for type, count in enumerate(self._nodes):
                if count and type not in self._first_added:
                    self._first_added[type] = int(columns["id"][block.rows(type)[0]])
            rows = rows[ops == OP_DELETE]
            block.deaths = list(
                zip(columns["type"][rows].tolist(), columns["id"][rows].tolist(), strict=True)
            )
            self._deaths.update(zip(block.deaths, (rows + self.positions).tolist(), strict=True))
        self.positions += len(columns["src"])
        self.edges += len(columns["src"])

    def _claim(self, size: int) -> None:
        try:
            self._memory.claim(size)
        except MemoryLimitReached:
            held = sum(len(block.columns["src"]) for block in self.blocks.values())
            raise MemoryLimitReached(
                f"stopped at the memory limit: --plant looks as far ahead as a pattern lasts, and holds {held:,} "
                "events. Lower over, or raise --max-memory"
            ) from None


def _joined(parts: list[dict[str, Longs]]) -> dict[str, Longs]:
    if len(parts) == 1:
        return parts[0]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _run(block: Callable[[int], Longs], first: int, end: int) -> Longs:
    """The values from one index to another, which may lie in several blocks."""
    if first >> SHIFT == (end - 1) >> SHIFT:
        return block(first >> SHIFT)[first & MASK :][: end - first]
    starts = range(first & ~MASK, end, BLOCK)
    parts = [block(start >> SHIFT)[max(first - start, 0) : end - start] for start in starts]
    return np.concatenate(parts) if parts else np.empty(0, np.int64)
