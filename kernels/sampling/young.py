"""The young tier: the newest few nodes, which are weighed afresh for every edge.

Their weights fall fastest, so in the sampler's classes they would be rejected again and again, and would keep
outgrowing its table. A node moves there when a newer one needs its seat. A trial chooses among the young
nodes, the sampler and the virtual node by their bounds, and then accepts by weight / bound, so it is exact.
"""

from typing import Any

import numpy as np

from streamgen.kernels.core.jit import inline
from streamgen.kernels.core.rng import random_bits, unit
from streamgen.kernels.sampling.classes import NO_WEIGHT
from streamgen.kernels.sampling.sampler import (
    DRAWN,
    MISSED,
    VIRTUAL,
    judge,
    next_proposal,
    proposal_mass,
    put,
)
from streamgen.kernels.sampling.weights import age_bounds, ageless_weight, birth_of, by_age, node_of

SEATS = 8
NOBODY = -1  # no record has this head
# Empty slots in a row, after which the sampler proposes by its true counts.
_PATIENCE = 6

YOUNG = np.dtype(
    [
        ("key", np.uint64),
        ("trial", np.int64),
        ("empty_slots", np.int64),  # proposed in a row
        ("virtual_weight", np.float64),
        # Node v sits at v % SEATS.
        ("head", np.int64, (SEATS,)),
        ("tail", np.int64, (SEATS,)),
        ("birth", np.int64, (SEATS,)),
        ("ageless", np.float64, (SEATS,)),
        ("bound", np.float64, (SEATS,)),  # 0 for a node that is drawn
        ("cumulative", np.float64, (SEATS,)),
    ]
)


@inline
def tiered_trial(young: Any, sampler: Any, law: Any, now: int, with_virtual: bool) -> tuple[int, int, int]:
    """As the sampler's `trial`, over both tiers. `put_back` returns a drawn record, and `weigh` must follow."""
    number = young.trial
    young.trial = number + 1
    young_mass = young.cumulative[SEATS - 1]
    by_counts = young.empty_slots >= _PATIENCE
    real_mass = young_mass + proposal_mass(sampler, by_counts)
    total = real_mass + (young.virtual_weight if with_virtual else 0.0)
    level = unit(random_bits(young.key, 2 * number)) * total
    if level >= real_mass:
        if not with_virtual:
            sampler.alarm = NO_WEIGHT
            return MISSED, 0, 0
        young.empty_slots = 0
        return VIRTUAL, 0, 0
    if level >= young_mass:
        cls, slot, level = next_proposal(sampler, by_counts, False)
        if slot >= sampler.count[np.uint64(cls)]:
            young.empty_slots += 1
            return MISSED, 0, 0
        young.empty_slots = 0
        return judge(sampler, law, now, cls, slot, level)

    passed = 0
    for each in range(SEATS - 1):
        passed += young.cumulative[each] <= level
    seat = np.uint64(passed)
    age = now - young.birth[seat]
    high, low = _close_age_bounds(law, age)
    level = unit(random_bits(young.key, 2 * number + 1)) * high
    if level >= low and level >= by_age(law, float(age)):
        return MISSED, 0, 0
    young.bound[seat], young.empty_slots = 0.0, 0
    _accumulate(young)
    return DRAWN, young.head[seat], young.tail[seat]


@inline
def put_back(young: Any, sampler: Any, law: Any, now: int, head: int, tail: int) -> None:
    seat = np.uint64(node_of(head) % SEATS)
    if young.head[seat] == head:
        young.tail[seat], young.ageless[seat] = tail, ageless_weight(law, head, tail)
    else:
        put(sampler, law, now, head, tail)


@inline
def admit(young: Any, sampler: Any, law: Any, now: int, head: int, tail: int) -> None:
    """Seat a new node. Every drawn record must be back first, since it may be the one that has to move."""
    seat = np.uint64(node_of(head) % SEATS)
    if young.head[seat] != NOBODY:
        put(sampler, law, now, young.head[seat], young.tail[seat])
    young.head[seat], young.tail[seat] = head, tail
    young.birth[seat], young.ageless[seat] = birth_of(head, tail), ageless_weight(law, head, tail)


@inline
def weigh(young: Any, law: Any, now: int) -> None:
    for seat in range(SEATS):
        young.bound[seat] = young.ageless[seat] * _close_age_bounds(law, now - young.birth[seat])[0]
    _accumulate(young)


@inline
def _accumulate(young: Any) -> None:
    total = 0.0
    for seat in range(SEATS):
        total += young.bound[seat]
        young.cumulative[seat] = total


@inline
def _close_age_bounds(law: Any, age: int) -> tuple[float, float]:
    """Bounds on g(age) within a factor of two. A rejection does not tighten them, so looser ones could stall."""
    high, low = age_bounds(law, age)
    if high > 2.0 * low:
        high = low = by_age(law, float(age))
    return high, low
