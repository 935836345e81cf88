"""Deletes, lateness and duplicates. Memory follows the events that are waiting, not the length of the run."""

from collections.abc import Iterator

import numpy as np

from streamgen.core.events import DELETE, EDGE_FIELDS, EdgeBatch, Longs
from streamgen.core.memory import MemoryBudget
from streamgen.core.seeds import stage_key
from streamgen.effects.options import OP_FIELD, Effects
from streamgen.kernels.effects import disorder as kernel

_NOTHING = np.empty(0, np.int64)


def disorder_state(effects: Effects, seed: int) -> np.ndarray:
    share, longest = effects.late or (0.0, 0.0)
    state = np.zeros(1, kernel.STATE)
    state["late_key"], state["repeat_key"] = stage_key(seed, "late"), stage_key(seed, "duplicates")
    state["late_share"], state["repeat_share"] = share, effects.duplicates
    state["longest_delay"], state["ttl"] = round(longest * 1e6), round((effects.ttl or 0) * 1000) * 1000
    return state


class Disorder:
    """Takes batches of adds in order, with `ts` counted from the start, and gives the events to send."""

    def __init__(self, effects: Effects, seed: int, batch_size: int, memory: MemoryBudget) -> None:
        self._state = disorder_state(effects, seed)
        self._ring = memory.zeros(1024, kernel.PENDING_DELETE)
        self._heap = memory.zeros(1024, kernel.LATE_EVENT)
        self._room = max(batch_size, 2)
        self._memory = memory

    def feed(self, adds: EdgeBatch) -> Iterator[EdgeBatch]:
        assert adds.due is not None
        return self._events((adds.src, adds.dst, adds.id, adds.due), end=-1)

    def finish(self, end: int) -> Iterator[EdgeBatch]:
        """The deletes that are due by `end`, and every event that is still late."""
        return self._events((_NOTHING,) * 4, end)

    def abandon(self) -> Iterator[EdgeBatch]:
        """Every event that is still late, with no need for more memory."""
        self._state["ring_count"] = 0
        return self.finish(0)

    def _events(self, adds: tuple[Longs, ...], end: int) -> Iterator[EdgeBatch]:
        self._state["taken"] = 0
        while True:
            out, kinds = np.empty((5, self._room), np.int64), np.empty(self._room, np.uint8)
            count = kernel.disorder(self._state, self._ring, self._heap, *adds, end, out, kinds)
            if count:
                yield self._batch(out[:, :count], kinds[:count])
            if not self._make_room() and count + 2 <= self._room:
                return

    def _batch(self, out: Longs, kinds: np.ndarray) -> EdgeBatch:
        columns = (
            out[kernel.SRC],
            out[kernel.DST],
            out[kernel.TIME] // 1000,
            out[kernel.ID],
            out[kernel.DUE],
        )
        if not self._state["ttl"][0]:
            return EdgeBatch(*columns, kind=kinds)
        ops = {OP_FIELD.name: (kinds & DELETE).astype(np.int64)}
        return EdgeBatch(*columns, kind=kinds, fields=(*EDGE_FIELDS, OP_FIELD), extra=ops)

    def _make_room(self) -> bool:
        """Grow the ring or the heap if that is what stopped the kernel."""
        state = self._state[0]
        if state["heap_count"] == len(self._heap):
            self._heap = self._memory.grown(self._heap, 2 * len(self._heap))
        elif (length := len(self._ring)) == state["ring_count"]:
            self._ring = self._memory.grown(self._ring, 2 * length)
            self._ring[length : length + state["ring_first"]] = self._ring[: state["ring_first"]]
        else:
            return False
        return True
