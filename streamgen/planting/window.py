"""The stretch of a stream that the planter can see: a little of the past, and as far ahead as a pattern reaches."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamgen.core.events import Longs
from streamgen.core.memory import MemoryBudget, MemoryLimitReached
from streamgen.kernels.planting import blocks, state
from streamgen.kernels.planting import window as kernel
from streamgen.kernels.planting.state import BLOCK, MASK, SHIFT
from streamgen.models.feed import Chunk

Columns = dict[str, NDArray[Any]]


class _Shelf:
    """Consecutive blocks by their number, and a ring of their addresses for the kernels."""

    def __init__(self, ground: Any, name: str, dtype: np.dtype[Any], memory: MemoryBudget) -> None:
        self._ground, self._name, self._memory = ground, name, memory
        self.blocks: dict[int, Columns] = {}
        self.ring = np.zeros(1, dtype)

    def add(self, number: int, columns: Columns, record: tuple[Any, ...]) -> None:
        self._memory.claim(sum(column.nbytes for column in columns.values()))
        if len(self.blocks) == len(self.ring):
            self.ring = np.tile(self.ring, 2)
        self._ground[f"{self._name}_blocks"] = self.ring.ctypes.data
        self._ground[f"{self._name}_mask"] = len(self.ring) - 1
        self.blocks[number], self.ring[number % len(self.ring)] = columns, record

    def forget(self, before: int) -> None:
        while self.blocks and (oldest := next(iter(self.blocks))) < before:
            self._memory.release(sum(column.nbytes for column in self.blocks.pop(oldest).values()))


class Window:
    """`ground` is the kernels' record, in which it keeps what is in view up to date."""

    def __init__(
        self,
        chunks: Iterator[Chunk | None],
        offsets: Callable[[int, Longs | None], Longs],
        node_types: int,
        memory: MemoryBudget,
    ) -> None:
        self._chunks, self._offsets, self._node_types, self._memory = chunks, offsets, node_types, memory
        self.grounds = np.zeros(1, state.GROUND)
        self.ground = self.grounds[0]
        self.ground["node_types"] = node_types
        self._events = _Shelf(self.ground, "event", state.EVENTS, memory)
        self._places = _Shelf(self.ground, "place", state.PLACES, memory)
        # Besides src and dst, a block may have recorded times or a typed envelope.
        self.blocks = self._events.blocks
        self._unblocked: list[Columns] = []
        self.first_id = self.positions = self.places = self.edges = 0
        self.ended = False
        self._deaths, self._death_count = np.zeros((0, 2), np.int64), 0
        self._rows = np.empty(BLOCK, np.int64)  # scratch space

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
            self._add({name: np.ascontiguousarray(whole[name][:BLOCK], np.int64) for name in whole})

    def read_times(self) -> None:
        """Bring the next places into view: the times of the model's own events, or those of a schedule."""
        number = self.places >> SHIFT
        times = self.blocks[number]["times"] if self.ground["recorded"] else None
        due = np.ascontiguousarray(self._offsets(BLOCK if times is None else len(times), times), np.int64)
        taken = np.zeros(len(due) + 8, np.uint8)  # the kernel reads whole words
        self._shelve(
            self._places, number, {"times": due, "taken": taken}, (due.ctypes.data, taken.ctypes.data)
        )
        self.ground["places"] = self.places = self.places + len(due)

    def forget(self, position: int, place: int) -> None:
        """Drop what lies more than a block before these."""
        self._events.forget((position >> SHIFT) - 1)
        self._places.forget((place >> SHIFT) - 1)
        self.ground["oldest"] = max((position & ~MASK) - BLOCK, 0)

    def position(self, place: int) -> int:
        """Of the model's next event at the present place. For a later place, it is an upper bound."""
        return place if self.ground["recorded"] else place - int(self.ground["planted"])

    def time(self, place: int) -> int:
        return self._places.blocks[place >> SHIFT]["times"].item(place & MASK)

    def times(self, first: int, end: int) -> Longs:
        """Of places within one block."""
        return self._places.blocks[first >> SHIFT]["times"][first & MASK :][: end - first]

    def places_before(self, time: int) -> int:
        """How many of the places so far have an earlier time."""
        for number, block in reversed(self._places.blocks.items()):
            if block["times"][0] < time:
                return (number << SHIFT) + int(block["times"].searchsorted(time))
        return 0

    def first_of_type(self, type: int) -> int:
        """The id of the first edge of a type that is in view, or NONE."""
        for block in self.blocks.values():
            if len(ids := block["id"][block["type"] == type]):
                return int(ids[0])
        return state.NONE

    def _add(self, columns: Columns) -> None:
        addresses = [columns[name].ctypes.data if name in columns else 0 for name in state.COLUMNS]
        self._shelve(self._events, self.positions >> SHIFT, columns, (addresses, self.edges))
        edges = len(columns["src"])
        if self._node_types:
            edges, deaths = blocks.survey(columns["type"], columns["op"], self._node_types, self._rows)
            rows = self._rows[:deaths]
            keys = ~(columns["id"][rows] << kernel.TYPE_BITS | columns["type"][rows])
            self._note_deaths(keys, rows + self.positions)
        self.ground["positions"] = self.positions = self.positions + len(columns["src"])
        self.ground["edges"] = self.edges = self.edges + edges

    def _note_deaths(self, keys: Longs, positions: Longs) -> None:
        if 2 * (self._death_count + len(keys)) >= len(self._deaths):
            kept = self._deaths[(self._deaths[:, 0] != 0) & (self._deaths[:, 1] >= self.ground["oldest"])]
            keys, positions = np.append(kept[:, 0], keys), np.append(kept[:, 1], positions)
            self._memory.release(self._deaths.nbytes)
            self._deaths = self._memory.zeros(8 << len(keys).bit_length(), np.int64).reshape(-1, 2)
            self.ground["deaths"], self.ground["death_mask"] = self._deaths.ctypes.data, len(self._deaths) - 1
            self._death_count = 0
        kernel.note_deaths(self.grounds, keys, positions)
        self._death_count += len(keys)

    def _shelve(self, shelf: _Shelf, number: int, columns: Columns, record: tuple[Any, ...]) -> None:
        try:
            shelf.add(number, columns, record)
        except MemoryLimitReached:
            raise MemoryLimitReached(
                "stopped at the memory limit: --plant looks as far ahead as a pattern lasts, and holds "
                f"{self.positions - int(self.ground['oldest']):,} events. Lower over, or raise --max-memory"
            ) from None


def _joined(parts: list[Columns]) -> Columns:
    if len(parts) == 1:
        return parts[0]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
