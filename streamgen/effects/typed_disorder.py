"""Lateness and duplicates in a typed graph. Memory follows the events that are waiting."""

from collections.abc import Iterator

import numpy as np

from streamgen.core.events import EdgeBatch, Longs
from streamgen.core.memory import MemoryBudget
from streamgen.effects.disorder import disorder_state
from streamgen.effects.options import Effects
from streamgen.kernels.effects import typed_disorder as kernel

_CARRIED = {"type": kernel.TYPE, "op": kernel.OP, "version": kernel.VERSION, "number": kernel.NUMBER}


class TypedDisorder:
    """Takes the model's events in order, with `ts` counted from the start, and gives the events to send."""

    def __init__(self, effects: Effects, seed: int, batch_size: int, memory: MemoryBudget) -> None:
        self._state = disorder_state(effects, seed)
        self._heap = memory.zeros(1024, kernel.LATE_EVENT)
        self._held = memory.zeros(1024, kernel.HELD_ENTITY)
        self._room, self._memory = max(batch_size, 2), memory

    def feed(self, batch: EdgeBatch) -> Iterator[EdgeBatch]:
        assert batch.due is not None
        carried = (batch.extra[name] for name in _CARRIED)
        return self._events(np.stack([batch.src, batch.dst, batch.id, *carried, batch.due]), closing=False)

    def finish(self, end: int) -> Iterator[EdgeBatch]:
        """Every event that is still late. It needs no more memory."""
        return self._events(np.empty((kernel.DUE, 0), np.int64), closing=True)

    def abandon(self) -> Iterator[EdgeBatch]:
        return self.finish(0)

    def _events(self, events: Longs, closing: bool) -> Iterator[EdgeBatch]:
        state = self._state[0]
        state["taken"] = 0
        while True:
            out, kinds = np.empty((kernel.DUE + 1, self._room), np.int64), np.empty(self._room, np.uint8)
            count = kernel.disorder(self._state, self._heap, self._held, events, closing, out, kinds)
            if count:
                yield self._batch(out[:, :count], kinds[:count])
            if state["taken"] < events.shape[1]:
                self._make_room(int(events[kernel.TIME, state["taken"]]))
            elif count + 2 <= self._room:
                return

    def _batch(self, out: Longs, kinds: np.ndarray) -> EdgeBatch:
        src, dst, ids, time, due = (
            out[row] for row in (kernel.SRC, kernel.DST, kernel.ID, kernel.TIME, kernel.DUE)
        )
        extra = {name: out[row] for name, row in _CARRIED.items()}
        return EdgeBatch(src, dst, time // 1000, ids, due, kinds, extra=extra)

    def _make_room(self, now: int) -> None:
        state = self._state[0]
        if state["heap_count"] == len(self._heap):
            self._heap = self._memory.grown(self._heap, 2 * len(self._heap))
        if 2 * state["held_count"] >= len(self._held):
            waiting, length = self._held[self._held["due"] > now], len(self._held)
            self._memory.release(self._held.nbytes)
            self._held = self._memory.zeros(length * (1 + (4 * len(waiting) > length)), kernel.HELD_ENTITY)
            kernel.add_held(waiting, self._held)
            state["held_count"] = len(waiting)
