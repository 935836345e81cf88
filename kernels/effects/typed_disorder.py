"""Lateness and duplicates for a typed graph, in which an entity's own events must keep their order."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.core.heap import pop
from streamgen.kernels.core.jit import inline, kernel
from streamgen.kernels.core.rng import below, random_bits, unit
from streamgen.kernels.effects.disorder import LATE, NO_EVENT, REPEAT, delay, hold

# The rows of `events` and of `out`. NUMBER is the event's place in the model's order.
SRC, DST, ID, TYPE, OP, VERSION, NUMBER, TIME, DUE = range(9)
LATE_EVENT = np.dtype([("columns", np.int64, (DUE,)), ("due", np.int64), ("order", np.int64)])
# An entity that has had a late event, and when that is due. An entity of 0 marks a free entry.
HELD_ENTITY = np.dtype([("entity", np.int64), ("due", np.int64)])


@kernel
def disorder(
    states: NDArray[Any],
    heap: NDArray[Any],
    held: Any,
    events: NDArray[np.int64],
    closing: bool,
    out: NDArray[np.int64],
    kinds: NDArray[np.uint8],
) -> int:
    """Write events until the input, the output or the heap runs out, or `held` is half full. Returns how many.

    With `closing`, every late event goes out.
    """
    state = states[0]
    written = 0
    while written + 2 <= len(kinds):
        index = state.taken
        if index == events.shape[1] and not closing:
            break
        time = events[TIME, index] if index < events.shape[1] else NO_EVENT
        if state.heap_count and heap[0].due <= time:
            for row in range(DUE):
                out[row, written] = heap[0].columns[row]
            out[DUE, written], kinds[written] = heap[0].due, LATE
            pop(state, heap)
        elif time == NO_EVENT or state.heap_count == len(heap) or 2 * state.held_count >= len(held):
            break
        else:
            state.taken += 1
            entity = (events[ID, index] << 8 | events[TYPE, index]) + 1
            due = time + delay(state, events[NUMBER, index])
            if events[OP, index]:  # an update or a delete, which must follow the entity's earlier events
                due = max(due, held[_place(held, entity)].due)
            if due > time:
                entry, late = held[_place(held, entity)], hold(state, heap, due, 0)
                state.held_count += entry.entity == 0
                entry.entity, entry.due = entity, due
                for row in range(DUE):
                    late.columns[row] = events[row, index]
                continue
            for row in range(DUE):
                out[row, written] = events[row, index]
            out[DUE, written], kinds[written] = time, 0
        written += 1
        if unit(random_bits(state.repeat_key, out[NUMBER, written - 1])) < state.repeat_share:
            for row in range(DUE + 1):
                out[row, written] = out[row, written - 1]
            kinds[written] = kinds[written - 1] | REPEAT
            written += 1
    return written


@kernel
def add_held(entries: NDArray[Any], held: Any) -> None:
    for entry in entries:
        held[_place(held, entry.entity)] = entry


@inline
def _place(held: Any, entity: int) -> int:
    """The entity's entry, or the free one where it would go."""
    index = below(random_bits(np.uint64(0), entity), len(held))
    while held[index].entity != 0 and held[index].entity != entity:
        index = (index + 1) & (len(held) - 1)
    return index
