"""Deletes, lateness and duplicates, in one pass over the adds.

Deletes wait in a ring, since they fall due in order. Late events wait in a heap.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.core.heap import pop, push
from streamgen.kernels.core.jit import inline, kernel
from streamgen.kernels.core.rng import below, random_bits, unit

DELETE, LATE, REPEAT = 1, 2, 4  # EdgeBatch.kind
NO_EVENT = np.iinfo(np.int64).max

STATE = np.dtype(
    [
        ("late_key", np.uint64),
        ("repeat_key", np.uint64),
        ("late_share", np.float64),
        ("repeat_share", np.float64),
        ("longest_delay", np.int64),
        ("ttl", np.int64),  # 0 for none
        ("taken", np.int64),  # adds of the current input
        ("ring_first", np.int64),
        ("ring_count", np.int64),
        ("held_count", np.int64),  # in a typed graph, the entities whose late events are noted
        ("heap_count", np.int64),
        ("delayed", np.int64),
    ]
)
_EDGE = [("src", np.int64), ("dst", np.int64), ("id", np.int64), ("time", np.int64)]
PENDING_DELETE = np.dtype(_EDGE)
# `order` is the event's place among all delayed events, times 8, plus its kind.
LATE_EVENT = np.dtype([*_EDGE, ("due", np.int64), ("order", np.int64)])
# The rows of `out`.
SRC, DST, ID, TIME, DUE = range(5)


@kernel
def disorder(
    states: NDArray[Any],
    ring: NDArray[Any],
    heap: NDArray[Any],
    src: NDArray[np.int64],
    dst: NDArray[np.int64],
    ids: NDArray[np.int64],
    times: NDArray[np.int64],
    end: int,
    out: NDArray[np.int64],
    kinds: NDArray[np.uint8],
) -> int:
    """Write events until the input, the output, the ring or the heap runs out. Returns how many.

    An `end` of 0 or more closes the stream: deletes due by then go out, and then every late event.
    """
    state = states[0]
    written = 0
    while written + 2 <= len(kinds):
        index = state.taken
        has_add = index < len(ids)
        if not has_add and end < 0:
            break
        pending = ring[state.ring_first]
        is_delete = state.ring_count > 0 and pending.time <= (times[index] if has_add else end)
        time = pending.time if is_delete else times[index] if has_add else NO_EVENT

        if state.heap_count and heap[0].due <= time:
            late = heap[0]
            source, target, edge, time, due, kind = (
                late.src,
                late.dst,
                late.id,
                late.time,
                late.due,
                late.order & 7,
            )
            pop(state, heap)
        elif time == NO_EVENT or state.heap_count == len(heap) or state.ring_count == len(ring):
            break
        else:
            if is_delete:
                source, target, edge, kind = pending.src, pending.dst, pending.id, DELETE
                state.ring_first = (state.ring_first + 1) & (len(ring) - 1)
                state.ring_count -= 1
                # However late its add is, the delete follows it.
                due = max(time + delay(state, 2 * edge + 1), time - state.ttl + delay(state, 2 * edge))
            else:
                source, target, edge, kind = src[index], dst[index], ids[index], 0
                state.taken += 1
                due = time + delay(state, 2 * edge)
                if state.ttl:
                    pending = ring[(state.ring_first + state.ring_count) & (len(ring) - 1)]
                    pending.src, pending.dst, pending.id, pending.time = (
                        source,
                        target,
                        edge,
                        time + state.ttl,
                    )
                    state.ring_count += 1
            if due > time:
                late = hold(state, heap, due, kind | LATE)
                late.src, late.dst, late.id, late.time = source, target, edge, time
                continue

        repeated = unit(random_bits(state.repeat_key, 2 * edge + (kind & DELETE))) < state.repeat_share
        for copy in range(1 + repeated):
            out[SRC, written], out[DST, written], out[ID, written] = source, target, edge
            out[TIME, written], out[DUE, written] = time, due
            kinds[written] = kind | copy * REPEAT
            written += 1
    return written


@inline
def delay(state: Any, event: int) -> int:
    bits = random_bits(state.late_key, event)
    return 1 + below(random_bits(bits, 1), state.longest_delay) if unit(bits) < state.late_share else 0


@inline
def hold(state: Any, heap: NDArray[Any], due: int, kind: int) -> Any:
    """Make a place for a late event, and return it."""
    state.delayed += 1
    return push(state, heap, due, state.delayed * 8 + kind)
