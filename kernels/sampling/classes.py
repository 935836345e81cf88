"""The exact sampler's state: its records, in classes by an upper bound on their weight."""

from typing import Any

import numpy as np

from streamgen.kernels.core.jit import inline, outline
from streamgen.kernels.core.machine import bits_double, double_bits, load_long, store_long

# A class is the leading bits of its bound as a double: the exponent and one more, so the bounds run 1, 1.5, 2,
# 3, 4, 6. Coarser classes waste trials, and finer ones outgrow the table more often. Class 0 is weight 0.
_CLASS_SHIFT = 51
CLASSES = 1 << (63 - _CLASS_SHIFT)
CLASSES_A_DOUBLING = 1 << (52 - _CLASS_SHIFT)
# The bits of a NaN are free to stand for TPA's virtual node.
VIRTUAL_CLASS = CLASSES - 1
# A band is a run of classes. Its bounds are small multiples of one power of two, so their sum never rounds.
BAND_SHIFT = 3
RECORD_BYTES = 16

# Why the sampler needs Python, in `alarm`. No trial and no put may follow until it is cleared.
CLASS_FULL, BAD_WEIGHT, NO_WEIGHT = 1, 2, 3
# Free slots that a class keeps after its alarm, for the puts that end the step.
HEADROOM = 4
LOOKAHEAD = 16

SAMPLER = np.dtype(
    [
        ("key", np.uint64),
        ("trial", np.int64),
        ("rebuild_at", np.int64),  # a trial number; 0 once a class has outgrown its slots in the table
        ("table_expires", np.int64),
        ("misses", np.int64),
        ("alarm", np.int64),
        ("columns", np.int64),
        ("floor", np.int64),  # the lowest class in use: weights below it are too small to be worth sorting
        ("lowest", np.int64),
        ("highest", np.int64),
        ("virtual_weight", np.float64),
        ("table_life", np.int64),  # in trials
        ("spare_share", np.float64),  # of the whole mass: the most that a class's empty slots may weigh
        ("table_mass", np.float64),
        ("slotless", np.int64),  # a class for whose proposals no slot is drawn, or -1
        ("places", np.int64),  # 0, or the address of an int64 for each node: where its record is
        ("outgrown", np.int64),  # the lowest class that has outgrown its slots since the last rebuild
        # The table's proposals for the coming trials, by number % LOOKAHEAD.
        ("ahead_class", np.int64, (LOOKAHEAD,)),
        ("ahead_slot", np.int64, (LOOKAHEAD,)),
        ("ahead_level", np.float64, (LOOKAHEAD,)),
        ("band_mass", np.float64, (CLASSES >> BAND_SHIFT,)),  # the sum of the bounds of a band's records
        ("address", np.int64, (CLASSES,)),
        ("gap0", np.int64, (8,)),  # the gaps keep a class's entries out of one cache set
        ("count", np.int64, (CLASSES,)),
        ("gap1", np.int64, (8,)),
        ("watch", np.int64, (CLASSES,)),  # the count past which a put needs attention
        ("gap2", np.int64, (8,)),
        ("slots", np.int64, (CLASSES,)),
        ("capacity", np.int64, (CLASSES,)),
        ("columns_below", np.int64, (CLASSES,)),  # of the table, and their mass
        ("mass_below", np.float64, (CLASSES,)),
        ("mass", np.float64, (CLASSES,)),  # from here on, by column
        ("share", np.float64, (CLASSES,)),
        ("threshold", np.int64, (CLASSES,)),
        ("own", np.int64, (CLASSES,)),
        ("alias", np.int64, (CLASSES,)),
        ("pending", np.int64, (CLASSES,)),
    ]
)


@inline
def bound(cls: int) -> float:
    return bits_double(cls << _CLASS_SHIFT)


@inline
def take(sampler: Any, cls: int, slot: int) -> tuple[int, int]:
    index = np.uint64(cls)
    last = sampler.count[index] - 1
    sampler.count[index] = last
    sampler.band_mass[np.uint64(cls >> BAND_SHIFT)] -= bound(cls)
    hole = sampler.address[index] + RECORD_BYTES * slot
    end = sampler.address[index] + RECORD_BYTES * last
    head, tail, moved = load_long(hole), load_long(hole + 8), load_long(end)
    store_long(hole, moved)
    store_long(hole + 8, load_long(end + 8))
    _note_place(sampler, moved, cls, slot)
    return head, tail


@inline
def append(sampler: Any, weight: float, head: int, tail: int) -> None:
    cls = max(((double_bits(abs(weight)) - 1) >> _CLASS_SHIFT) + 1, sampler.floor)
    index = np.uint64(cls)
    slot = sampler.count[index]
    sampler.count[index] = slot + 1
    sampler.band_mass[np.uint64(cls >> BAND_SHIFT)] += bound(cls)
    end = sampler.address[index] + RECORD_BYTES * slot
    store_long(end, head)
    store_long(end + 8, tail)
    _note_place(sampler, head, cls, slot)
    if slot >= sampler.watch[index]:
        _attend(sampler, cls)


@inline
def _note_place(sampler: Any, head: int, cls: int, slot: int) -> None:
    if sampler.places:
        store_long(sampler.places + 8 * (head & 0xFFFFFFFF), slot * CLASSES + cls)


@outline
def _attend(sampler: Any, cls: int) -> None:
    if cls > 0 and sampler.count[cls] > sampler.slots[cls]:
        sampler.rebuild_at = 0
        in_range = sampler.lowest <= cls <= sampler.highest
        sampler.outgrown = min(sampler.outgrown, cls if in_range else 0)
        sampler.lowest = min(sampler.lowest, cls)
        sampler.highest = max(sampler.highest, cls)
    if sampler.count[cls] + HEADROOM >= sampler.capacity[cls]:
        sampler.alarm = max(sampler.alarm, CLASS_FULL)


@inline
def real_mass(sampler: Any) -> float:
    total = 0.0
    for cls in range(sampler.highest, sampler.lowest - 1, -1):
        total += sampler.count[np.uint64(cls)] * bound(cls)
    return total
