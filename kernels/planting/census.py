"""Nodes' degrees and ages, and drawing a pattern's nodes so that theirs are ordinary.

A node is drawn among the ends of ordinary edges nearby. But by its later edges in a pattern it is older, and has more
edges, than such an end. So each draw is tilted against the ranks that planted ends have had so far.
"""

import math

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.core.jit import inline, kernel
from streamgen.kernels.core.machine import prefetch, select
from streamgen.kernels.core.rng import below, random_bits, unit

Longs = NDArray[np.int64]
Doubles = NDArray[np.float64]

SRC, DST = 0, 1
NONE = -1
OUT_DEGREE, IN_DEGREE, DEGREE, AGE = range(FEATURES := 4)
# A planted end is ranked among the same ends of this many ordinary edges: the latest.
RECENT = 32
# The rows of `sums`: ranks less a half, of the ends planted, and of those and the ends that are drawn for later.
PLANTED, EXPECTED = 0, 1
# The entries of `state`. Ids tell age where they are in order of birth. Two types of node may have the same ids.
COUNTED, IDS_TELL_AGE, TWO_TYPES, ALL_SHOWN = range(STATE := 4)

# `table` has a row for each node: its key, inverted so that 0 is free, and its birth, in-degree and out-degree in one
# word. A node pushes out any other that has its row, so in a larger graph the degrees are those of recent times.
TABLE_BITS = 21
_MOST_DEGREE = 0xFFFF
_CANDIDATES = 16
_GAIN = 0.25
_MOST_EXCESS = 32.0


@kernel
def count_edges(
    table: Longs, recent: Longs, state: Longs, src: Longs, dst: Longs, first: int, end: int
) -> None:
    """Count the ordinary edges from `first` to `end`."""
    now, two_types = state[COUNTED], state[TWO_TYPES]
    ranked, address = max(first, end - RECENT), np.int64(table.ctypes.data)
    for index in range(first, ranked):  # the others are at least as far ahead as this fetches
        prefetch(address + 16 * np.int64(_row(src[index + RECENT] << two_types)))
        prefetch(address + 16 * np.int64(_row(dst[index + RECENT] << two_types)))
        _count_edge(table, src[index], dst[index], two_types, now + index - first)
    state[COUNTED] += ranked - first
    for index in range(ranked, end):
        for side, node in enumerate((src[index], dst[index])):
            for feature, value in enumerate(_features(table, state, node, side)):
                recent[side, feature, state[COUNTED] % RECENT] = value
        _count_edge(table, src[index], dst[index], two_types, state[COUNTED])
        state[COUNTED] += 1


@kernel
def draw_node(
    table: Longs,
    recent: Longs,
    state: Longs,
    src: Longs,
    dst: Longs,
    at: int,
    reach: int,
    sums: Doubles,
    expected: Doubles,
    nodes: Longs,
    index: int,
    sends: int,
    receives: int,
    seed: int,
) -> int:
    """A node for `nodes[index]` that is none of the others, near edge `at`; or NONE. It is noted in `expected`."""
    chosen, total, key = NONE, 0.0, np.uint64(seed)
    for attempt in range(_CANDIDATES):
        bits = random_bits(key, attempt)
        ends = src if below(random_bits(bits, 1), sends + receives) < sends else dst
        # A later edge is better, since an earlier one has just made its ends look active.
        later, side = at + below(bits, reach), int(not sends)
        if later < len(ends) and (state[ALL_SHOWN] or _word(table, state, ends[later], side)):
            node = ends[later]
        elif at:
            node = ends[at - 1 - below(bits, min(reach, at))]
        else:
            continue
        is_new = True
        for other in nodes:
            is_new &= other != node
        if not is_new:
            continue
        tilt = 0.0
        for side, edges in enumerate((sends, receives)):
            if edges:
                for feature, value in enumerate(_features(table, state, node, side)):
                    excess = sums[EXPECTED, side, feature]
                    tilt += edges * excess * _rank(recent, state, side, feature, value)
        weight = math.exp(-_GAIN * tilt / (sends + receives))
        total += weight
        if unit(random_bits(bits, 2)) * total <= weight:
            chosen = node
    if chosen != NONE:
        for side, edges in enumerate((sends, receives)):
            if edges:
                for feature, value in enumerate(_features(table, state, chosen, side)):
                    rank = _rank(recent, state, side, feature, value)
                    sums[EXPECTED, side, feature] += edges * (rank - expected[index, side, feature])
                    expected[index, side, feature] = rank
    return chosen


@kernel
def count_planted(
    table: Longs,
    recent: Longs,
    state: Longs,
    sums: Doubles,
    expected: Doubles,
    nodes: Longs,
    sender: int,
    receiver: int,
) -> None:
    """Count a planted edge between two of `nodes`, and put its ends' true ranks in place of the expected ones."""
    for side, index in enumerate((sender, receiver)):
        for feature, value in enumerate(_features(table, state, nodes[index], side)):
            rank = _rank(recent, state, side, feature, value)
            sums[PLANTED, side, feature] += rank
            sums[EXPECTED, side, feature] += rank - expected[index, side, feature]
    _count_edge(table, nodes[sender], nodes[receiver], state[TWO_TYPES], state[COUNTED])
    _bound(sums[EXPECTED])


@inline
def _bound(excess: Doubles) -> None:
    """Where no choice can mend every rank, scaling them all alike leaves the draws with the best compromise."""
    scale = 1.0
    for value in excess.flat:
        scale = max(scale, abs(value) / _MOST_EXCESS)
    for side in range(2):
        for feature in range(FEATURES):
            excess[side, feature] /= scale


@inline
def _row(key: int) -> np.uint64:
    """Consecutive ids get consecutive rows, which keeps the young nodes in the cache."""
    return np.uint64((key + (key >> TABLE_BITS) * 0x9E3779B1) & ((1 << TABLE_BITS) - 1))


@inline
def _count_edge(table: Longs, src: int, dst: int, two_types: int, now: int) -> None:
    for key, shift in ((src << two_types, 0), (dst << two_types | two_types, 16)):
        row = _row(key)
        word = select(table[row, 0] == ~key, table[row, 1], (now & 0x7FFFFFFF) << 32)
        has_room = (word >> shift) & _MOST_DEGREE != _MOST_DEGREE
        table[row, 0], table[row, 1] = ~key, word + (int(has_room) << shift)


@inline
def _word(table: Longs, state: Longs, node: int, side: int) -> int:
    """0 for a node that is not in the table."""
    key = node << state[TWO_TYPES] | state[TWO_TYPES] & side
    return table[_row(key), 1] if table[_row(key), 0] == ~key else 0


@inline
def _features(table: Longs, state: Longs, node: int, side: int) -> tuple[int, int, int, int]:
    word = _word(table, state, node, side)
    sent, received = word & _MOST_DEGREE, (word >> 16) & _MOST_DEGREE
    age = (state[COUNTED] - (word >> 32)) & 0x7FFFFFFF if word else 0
    return sent, received, sent + received, -node if state[IDS_TELL_AGE] else age


@inline
def _rank(recent: Longs, state: Longs, side: int, feature: int, value: int) -> float:
    """From −0.5 for a value below those of all recent ends, to 0.5 for one above them."""
    balance = 0
    for index in range(min(state[COUNTED], RECENT)):
        other = recent[side, feature, index]
        balance += int(value > other) - int(value < other)
    return balance / (2 * max(min(state[COUNTED], RECENT), 1))
