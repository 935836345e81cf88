"""The simple copy model on ranks that each hold some of the slots.

A message is two words, of which the first is the address of the slot that it goes to. A request's second is
the address of the slot that asks, and a resolve's is the value. A slot holds its value once that is final.
Until then it holds WAITING, or its candidate v as −2 − v.
"""

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.core.jit import inline, kernel
from streamgen.kernels.core.machine import prefetch, select
from streamgen.kernels.core.shuffle import divided
from streamgen.kernels.ranged.copy_model import attempt_key, choose, holds

Longs = NDArray[np.int64]
# The head's rows, this rank, the number of ranks, a segment's rows, and a Partition's cuts and shifts.
Places = tuple[int, int, int, int, Longs, Longs]

WAITING = -1
# Of a node with slots to settle: the node, where its slots start, its first open slot, and that one's attempt.
OPEN_WORDS = 4
# Counters for each rank in a sort, so that one message's increment need not wait for the last one's.
LANES = 4
# An address is an index into a rank's slots, and below it the rank.
_RANK_BITS = 20
_RANK_MASK = (1 << _RANK_BITS) - 1
_SLOT_BITS = 14
_LOOK_AHEAD = 24


@inline
def _address(places: Places, x: int, row: int, slot: int) -> int:
    head, rank, ranks, segment, cuts, shifts = places
    if row >= head and len(cuts) == 0:
        turn, rank = divided(row - head, ranks)
        row = head + turn
    elif row >= head:
        first = divided(row - head, segment)[0] * ranks
        run, width = first, ranks
        while width > 1:
            half = width >> 1
            run = select(cuts[run + half] <= row, run + half, run)
            width -= half
        row, rank = row + shifts[run], run - first
    return (row * x + slot) << _RANK_BITS | rank


@inline
def _bucket(messages: Longs, index: np.uint64) -> np.uint64:
    return np.uint64((messages[index, 0] & _RANK_MASK) * LANES + (np.int64(index) & (LANES - 1)))


@kernel
def draw(
    key: np.uint64,
    x: int,
    direct: int,
    places: Places,
    first_row: int,
    step: int,
    stored_at: int,
    slots: Longs,
    open_nodes: Longs,
    requests: Longs,
) -> np.int64:
    """The first attempt of each slot of len(open_nodes) rows. Returns the number of requests."""
    asked = np.uint64(0)
    for each in range(len(open_nodes)):
        node, first = x + first_row + each * step, (stored_at + each) * x
        open_nodes[each, 0], open_nodes[each, 1], open_nodes[each, 2], open_nodes[each, 3] = node, first, 0, 0
        for slot in range(x):
            earlier, copied, copies = choose(key, x, direct, node, slot)
            slots[np.uint64(first + slot)] = select(copies, WAITING, -2 - earlier)
            requests[asked, 0] = (earlier - x) << _SLOT_BITS | copied
            requests[asked, 1] = (first + slot) << _RANK_BITS | places[1]
            asked += np.uint64(copies)
    for index in range(asked):
        wanted = requests[index, 0]
        requests[index, 0] = _address(places, x, wanted >> _SLOT_BITS, wanted & ((1 << _SLOT_BITS) - 1))
    return np.int64(asked)


@kernel
def serve(slots: Longs, requests: Longs, resolves: Longs) -> int:
    """Resolve the requests for slots that are final, and return how many. The rest move to the front."""
    answered = 0
    for index in range(len(requests)):
        ahead = requests[min(index + _LOOK_AHEAD, len(requests) - 1), 0]
        prefetch(np.int64(slots.ctypes.data) + 8 * (ahead >> _RANK_BITS))
        wanted, asker = requests[index, 0], requests[index, 1]
        value = slots[np.uint64(wanted >> _RANK_BITS)]
        if value >= 0:
            resolves[answered, 0], resolves[answered, 1] = asker, value
            answered += 1
        else:
            requests[index - answered, 0], requests[index - answered, 1] = wanted, asker
    return answered


@kernel
def advance(
    key: np.uint64,
    x: int,
    direct: int,
    places: Places,
    slots: Longs,
    resolves: Longs,
    open_nodes: Longs,
    requests: Longs,
) -> tuple[int, int]:
    """Take the resolves in, and settle each node's slots in order. Returns the open nodes and new requests."""
    for index in range(len(resolves)):
        slots[np.uint64(resolves[index, 0] >> _RANK_BITS)] = -2 - resolves[index, 1]
    still_open = asked = 0
    for each in range(len(open_nodes)):
        node, first = open_nodes[each, 0], open_nodes[each, 1]
        slot, attempt = open_nodes[each, 2], open_nodes[each, 3]
        while slot < x:
            here = np.uint64(first + slot)
            if slots[here] == WAITING:
                break
            value = -2 - slots[here]
            if not holds(slots, first, slot, value):
                slots[here] = value
                slot, attempt = slot + 1, 0
                continue
            attempt += 1
            earlier, copied, copies = choose(attempt_key(key, attempt), x, direct, node, slot)
            slots[here] = WAITING if copies else -2 - earlier
            if copies:
                requests[asked, 0] = _address(places, x, earlier - x, copied)
                requests[asked, 1] = (first + slot) << _RANK_BITS | places[1]
                asked += 1
        if slot < x:
            open_nodes[still_open, 0], open_nodes[still_open, 1] = node, first
            open_nodes[still_open, 2], open_nodes[still_open, 3] = slot, attempt
            still_open += 1
    return still_open, asked


@kernel
def sort_by_rank(messages: Longs, out: Longs, ends: Longs) -> None:
    """`ends` starts as LANES zeros for each rank, and the last of those is left where its messages end."""
    for index in range(np.uint64(len(messages))):
        ends[_bucket(messages, index)] += 1
    start = 0
    for bucket in range(len(ends)):
        start, ends[bucket] = start + ends[bucket], start
    for index in range(np.uint64(len(messages))):
        bucket, address, content = _bucket(messages, index), messages[index, 0], messages[index, 1]
        place = np.uint64(ends[bucket])
        ends[bucket] += 1
        out[place, 0], out[place, 1] = address, content


@kernel
def place_rows(rows: Longs, first: int, step: int, out: Longs) -> None:
    """out[first::step] = rows, at a fraction of NumPy's cost for each short row."""
    for row in range(np.uint64(len(rows))):
        place = np.uint64(first) + row * np.uint64(step)
        for slot in range(np.uint64(rows.shape[1])):
            out[place, slot] = rows[row, slot]
