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

The records are in classes.py, and the two kinds of proposal in alias_table.py and scan.py.
"""

from typing import Any

import numpy as np

from streamgen.kernels.core.jit import inline
from streamgen.kernels.core.machine import load_long
from streamgen.kernels.sampling.alias_table import propose, rebuild
from streamgen.kernels.sampling.classes import (
    BAD_WEIGHT,
    CLASSES,
    LOOKAHEAD,
    VIRTUAL_CLASS,
    append,
    bound,
    take,
)
from streamgen.kernels.sampling.scan import band_total, scan
from streamgen.kernels.sampling.weights import (
    MAX_WEIGHT,
    NO_AGING,
    age_bounds,
    ageless_bounds,
    ageless_weight,
    birth_of,
    by_age,
)

# What a trial gives.
MISSED, DRAWN, VIRTUAL = range(3)
# Misses in a row, after which trials scan.
_PATIENCE = 10


@inline
def trial(sampler: Any, law: Any, now: int, with_virtual: bool) -> tuple[int, int, int]:
    """One attempt at a draw. Returns the outcome and, for DRAWN, the record, which is now out."""
    cls, slot, level = next_proposal(sampler, sampler.misses >= _PATIENCE, with_virtual)
    sampler.misses += 1
    if slot >= sampler.count[np.uint64(cls)]:
        if cls == VIRTUAL_CLASS and with_virtual:
            sampler.misses = 0
            return VIRTUAL, 0, 0
        return MISSED, 0, 0
    return judge(sampler, law, now, cls, slot, level)


@inline
def next_proposal(sampler: Any, by_counts: bool, with_virtual: bool) -> tuple[int, int, float]:
    """A class, a slot that may be empty, and a level between 0 and 1."""
    number = sampler.trial
    if number >= sampler.rebuild_at:
        rebuild(sampler)
    ring = np.uint64(number % LOOKAHEAD)
    cls, slot, level = sampler.ahead_class[ring], sampler.ahead_slot[ring], sampler.ahead_level[ring]
    propose(sampler, number + LOOKAHEAD)
    sampler.trial = number + 1
    if by_counts:
        cls, slot, level = scan(sampler, number, with_virtual)
    return cls, slot, level


@inline
def proposal_mass(sampler: Any, by_counts: bool) -> float:
    """The sum of the bounds from which the next proposal comes, in a sampler without a virtual node."""
    if sampler.trial >= sampler.rebuild_at:
        rebuild(sampler)
    return band_total(sampler, 0.0) if by_counts else sampler.table_mass


@inline
def judge(sampler: Any, law: Any, now: int, cls: int, slot: int, level: float) -> tuple[int, int, int]:
    """Take out a proposed record, and accept it or put it where it belongs now."""
    head, tail = take(sampler, cls, slot)
    level *= bound(cls)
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
    append(sampler, weight, head, tail)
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
    append(sampler, weight, head, tail)


@inline
def take_node(sampler: Any, node: int) -> tuple[int, int]:
    """Take out a node that was not drawn. Needs `places`."""
    place = load_long(sampler.places + 8 * node)
    return take(sampler, place % CLASSES, place // CLASSES)
