"""An exact sampler, in constant time, for nodes whose weights fall with age and change when they are drawn.

Records live in classes by an upper bound on their weight. Age only lowers a weight, so a
stale bound is still a bound. A trial proposes a slot with probability in proportion to its bound, takes
the record out, and accepts it with probability weight / bound. A rejected record goes back into the class
that fits it now. An accepted one stays out until the caller puts it back, which is how later draws of the
same step leave it out.

Proposals come from an alias table over slightly more slots than each class has; an empty slot is a
rejection. The table changes rarely, so proposals are known well ahead, and their cache lines are on the way.
Where it keeps missing (its mass has been taken out, as with a hub), a trial scans the true counts instead.
Either kind of trial accepts a node in proportion to its weight, so any mix of them is exact.
"""

from typing import Any

import numpy as np

from streamgen.kernels.core.jit import inline, outline
from streamgen.kernels.core.machine import bits_double, double_bits, load_long, prefetch, select, store_long
from streamgen.kernels.core.rng import below, leftover, random_bits, unit
from streamgen.kernels.sampling.weights import (
    MAX_WEIGHT,
    NO_AGING,
    age_bounds,
    ageless_bounds,
    ageless_weight,
    birth_of,
    by_age,
)

# A class is the leading bits of its bound as a double: the exponent and one more, so the bounds run 1, 1.5, 2,
# 3, 4, 6. Coarser classes waste trials, and finer ones outgrow the table more often. Class 0 is weight 0.
_CLASS_SHIFT = 51
CLASSES = 1 << (63 - _CLASS_SHIFT)
CLASSES_A_DOUBLING = 1 << (52 - _CLASS_SHIFT)
# The bits of a NaN are free to stand for TPA's virtual node.
_VIRTUAL_CLASS = CLASSES - 1
RECORD_BYTES = 16

# What a trial gives.
MISSED, DRAWN, VIRTUAL = range(3)
# Why the sampler needs Python, in `alarm`. No trial and no put may follow until it is cleared.
CLASS_FULL, BAD_WEIGHT, NO_WEIGHT = 1, 2, 3

_LOOKAHEAD = 16
_TABLE_LIFE = 8192
_PATIENCE = 10
# Free slots that a class keeps after its alarm, for the puts that end the step.
HEADROOM = 4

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
        ("places", np.int64),  # 0, or the address of an int64 for each node: where its record is
        ("ahead_class", np.int64, (_LOOKAHEAD,)),
        ("ahead_slot", np.int64, (_LOOKAHEAD,)),
        ("ahead_level", np.float64, (_LOOKAHEAD,)),
        ("address", np.int64, (CLASSES,)),
        ("gap0", np.int64, (8,)),  # the gaps keep a class's entries out of one cache set
        ("count", np.int64, (CLASSES,)),
        ("gap1", np.int64, (8,)),
        ("watch", np.int64, (CLASSES,)),  # the count past which a put needs attention
        ("gap2", np.int64, (8,)),
        ("slots", np.int64, (CLASSES,)),
        ("capacity", np.int64, (CLASSES,)),
        ("share", np.float64, (CLASSES,)),
        ("threshold", np.int64, (CLASSES,)),
        ("own", np.int64, (CLASSES,)),
        ("alias", np.int64, (CLASSES,)),
        ("pending", np.int64, (CLASSES,)),
    ]
)


@inline
def trial(sampler: Any, law: Any, now: int, with_virtual: bool) -> tuple[int, int, int]:
    """One attempt at a draw. Returns the outcome and, for DRAWN, the record, which is now out."""
    number = sampler.trial
    if number >= sampler.rebuild_at:
        _rebuild_table(sampler)
    ring = np.uint64(number % _LOOKAHEAD)
    cls, slot, level = sampler.ahead_class[ring], sampler.ahead_slot[ring], sampler.ahead_level[ring]
    _propose(sampler, number + _LOOKAHEAD)
    sampler.trial = number + 1
    if sampler.misses >= _PATIENCE:
        cls, slot, level = _scan(sampler, number, with_virtual)
    sampler.misses += 1
    if slot >= sampler.count[np.uint64(cls)]:
        if cls == _VIRTUAL_CLASS and with_virtual:
            sampler.misses = 0
            return VIRTUAL, 0, 0
        return MISSED, 0, 0

    head, tail = _take(sampler, cls, slot)
    level *= _bound(cls)
    weight, least = ageless_bounds(law, head, tail)
    if (least <= level) & (level < weight):
        weight = ageless_weight(law, head, tail)
    if law.aging_form != NO_AGING:
        age = now - birth_of(head, tail)
        high, low = age_bounds(law, age)
        if ((level >= weight * low) & (level < weight * high)) | (high > 2.0 * low):
            high = by_age(law, float(age))
        weight *= high
    if level < weight:
        sampler.misses = 0
        return DRAWN, head, tail
    _append(sampler, weight, head, tail)
    return MISSED, 0, 0


@inline
def put(sampler: Any, law: Any, now: int, head: int, tail: int) -> None:
    """Add a record, or return one that was taken out. `now` is the clock at the next draw."""
    weight = ageless_bounds(law, head, tail)[0]
    if law.aging_form != NO_AGING:
        weight *= age_bounds(law, now - birth_of(head, tail))[0]
    elif not 0.0 <= weight <= MAX_WEIGHT:
        sampler.alarm = BAD_WEIGHT
        return
    _append(sampler, weight, head, tail)


@inline
def take_node(sampler: Any, node: int) -> tuple[int, int]:
    """Take out a node that was not drawn. Needs `places`."""
    place = load_long(sampler.places + 8 * node)
    return _take(sampler, place % CLASSES, place // CLASSES)


@inline
def _bound(cls: int) -> float:
    return bits_double(cls << _CLASS_SHIFT)


@inline
def _take(sampler: Any, cls: int, slot: int) -> tuple[int, int]:
    index = np.uint64(cls)
    last = sampler.count[index] - 1
    sampler.count[index] = last
    hole = sampler.address[index] + RECORD_BYTES * slot
    end = sampler.address[index] + RECORD_BYTES * last
    head, tail, moved = load_long(hole), load_long(hole + 8), load_long(end)
    store_long(hole, moved)
    store_long(hole + 8, load_long(end + 8))
    _note_place(sampler, moved, cls, slot)
    return head, tail


@inline
def _append(sampler: Any, weight: float, head: int, tail: int) -> None:
    cls = max(((double_bits(abs(weight)) - 1) >> _CLASS_SHIFT) + 1, sampler.floor)
    index = np.uint64(cls)
    slot = sampler.count[index]
    sampler.count[index] = slot + 1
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
        sampler.lowest = min(sampler.lowest, cls)
        sampler.highest = max(sampler.highest, cls)
    if sampler.count[cls] + HEADROOM >= sampler.capacity[cls]:
        sampler.alarm = max(sampler.alarm, CLASS_FULL)


@inline
def _propose(sampler: Any, number: int) -> None:
    bits = random_bits(sampler.key, 2 * number)
    column = np.uint64(below(bits, sampler.columns))
    stays = np.int64(leftover(bits, sampler.columns) >> np.uint64(2)) < sampler.threshold[column]
    cls = select(stays, sampler.own[column], sampler.alias[column])
    slots = sampler.slots[np.uint64(cls)]
    bits = random_bits(sampler.key, 2 * number + 1)
    slot = below(bits, slots)
    prefetch(sampler.address[np.uint64(cls)] + RECORD_BYTES * slot)
    ring = np.uint64(number % _LOOKAHEAD)
    sampler.ahead_class[ring] = cls
    sampler.ahead_slot[ring] = slot
    sampler.ahead_level[ring] = unit(leftover(bits, slots))


@outline
def _scan(sampler: Any, number: int, with_virtual: bool) -> tuple[int, int, float]:
    """A proposal by the true counts. It reuses the bits of the table's proposal, which it replaces."""
    virtual_weight = sampler.virtual_weight if with_virtual else 0.0
    total = _real_mass(sampler) + virtual_weight
    if total == 0.0:
        sampler.alarm = NO_WEIGHT
    rest = unit(random_bits(sampler.key, 2 * number)) * total
    bits = random_bits(sampler.key, 2 * number + 1)
    for cls in range(sampler.highest, sampler.lowest - 1, -1):
        count = sampler.count[cls]
        rest -= count * _bound(cls)
        if rest < 0.0:
            return cls, below(bits, count), unit(leftover(bits, count))
    return _VIRTUAL_CLASS, 0, 0.0


@inline
def _real_mass(sampler: Any) -> float:
    total = 0.0
    for cls in range(sampler.highest, sampler.lowest - 1, -1):
        total += sampler.count[cls] * _bound(cls)
    return total


@outline
def _rebuild_table(sampler: Any) -> None:
    # Until a table expires its classes only gain slots, so counts that swing back and forth settle it.
    expired = sampler.trial >= sampler.table_expires
    if expired:
        sampler.table_expires = sampler.trial + _TABLE_LIFE
    sampler.rebuild_at = sampler.table_expires
    spare_mass = (_real_mass(sampler) + sampler.virtual_weight) / 512

    sampler.own[0] = _VIRTUAL_CLASS
    sampler.share[0] = total = sampler.virtual_weight
    columns = 1
    for cls in range(sampler.lowest, sampler.highest + 1):
        count, slots = sampler.count[cls], sampler.slots[cls]
        if expired or count > slots:
            slots = count + int(min(spare_mass / _bound(cls), 32.0 + count / 64))
            sampler.slots[cls] = slots
        sampler.watch[cls] = min(slots, sampler.capacity[cls] - HEADROOM - 1)
        if slots:
            sampler.own[columns] = cls
            sampler.share[columns] = slots * _bound(cls)
            total += sampler.share[columns]
            columns += 1
    sampler.columns = columns
    _pair_columns(sampler, total)
    for number in range(sampler.trial, sampler.trial + _LOOKAHEAD):
        _propose(sampler, number)


@inline
def _pair_columns(sampler: Any, total: float) -> None:
    """Walker's alias method. `pending` holds the light columns from its start and the heavy from its end."""
    columns = sampler.columns
    light, heavy = 0, columns
    for column in range(columns):
        sampler.alias[column] = sampler.own[column]
        sampler.share[column] = sampler.share[column] / total * columns if total else 0.0
        if sampler.share[column] < 1.0:
            sampler.pending[light] = column
            light += 1
        else:
            heavy -= 1
            sampler.pending[heavy] = column
    while light and heavy < columns:
        column, donor = sampler.pending[light - 1], sampler.pending[heavy]
        sampler.threshold[column] = int(sampler.share[column] * 2.0**62)
        sampler.alias[column] = sampler.own[donor]
        sampler.share[donor] -= 1.0 - sampler.share[column]
        if sampler.share[donor] < 1.0:
            sampler.pending[light - 1] = donor
            heavy += 1
        else:
            light -= 1
