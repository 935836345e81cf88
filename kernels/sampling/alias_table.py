"""The alias table over the classes' slots, and the proposals that are drawn from it ahead of their trials."""

from typing import Any

import numpy as np

from streamgen.kernels.core.jit import inline, outline
from streamgen.kernels.core.machine import prefetch, select
from streamgen.kernels.core.rng import below, leftover, random_bits, unit
from streamgen.kernels.sampling.classes import (
    CLASSES,
    HEADROOM,
    LOOKAHEAD,
    RECORD_BYTES,
    VIRTUAL_CLASS,
    bound,
    real_mass,
)


@inline
def propose(sampler: Any, number: int) -> None:
    bits = random_bits(sampler.key, 2 * number)
    column = np.uint64(below(bits, sampler.columns))
    stays = np.int64(leftover(bits, sampler.columns) >> np.uint64(2)) < sampler.threshold[column]
    cls = select(stays, sampler.own[column], sampler.alias[column])
    ring = np.uint64(number % LOOKAHEAD)
    sampler.ahead_class[ring] = cls
    if cls == sampler.slotless:
        return
    slots = sampler.slots[np.uint64(cls)]
    bits = random_bits(sampler.key, 2 * number + 1)
    slot = below(bits, slots)
    prefetch(sampler.address[np.uint64(cls)] + RECORD_BYTES * slot)
    sampler.ahead_slot[ring] = slot
    sampler.ahead_level[ring] = unit(leftover(bits, slots))


@outline
def rebuild(sampler: Any) -> None:
    # Until a table expires its classes only gain slots, so counts that swing back and forth settle it.
    expired = sampler.trial >= sampler.table_expires
    if expired:
        sampler.table_expires = sampler.trial + sampler.table_life
    sampler.rebuild_at = sampler.table_expires
    spare_mass = (real_mass(sampler) + sampler.virtual_weight) * sampler.spare_share

    if expired or sampler.outgrown == 0:
        start, columns, total = sampler.lowest, 1, sampler.virtual_weight
        sampler.own[0], sampler.mass[0] = VIRTUAL_CLASS, total
    else:  # the lower columns stay as they are
        start = sampler.outgrown
        columns, total = sampler.columns_below[start], sampler.mass_below[start]
    for cls in range(start, sampler.highest + 1):
        index = np.uint64(cls)
        sampler.columns_below[index], sampler.mass_below[index] = columns, total
        count, slots = sampler.count[index], sampler.slots[index]
        if expired or count > slots:
            slots = count + int(min(spare_mass / bound(cls), 32.0 + count / 64))
            sampler.slots[index] = slots
        sampler.watch[index] = min(slots, sampler.capacity[index] - HEADROOM - 1)
        mass = slots * bound(cls)
        sampler.own[np.uint64(columns)], sampler.mass[np.uint64(columns)] = cls, mass
        total += mass
        columns += slots > 0
    sampler.columns, sampler.table_mass, sampler.outgrown = columns, total, CLASSES
    # The virtual node needs no slot, but a branch for it pays only where it is seldom mispredicted.
    sampler.slotless = VIRTUAL_CLASS if sampler.virtual_weight > 0.8 * total else -1
    _pair_columns(sampler, total)
    for number in range(sampler.trial, sampler.trial + LOOKAHEAD):
        propose(sampler, number)


@inline
def _pair_columns(sampler: Any, total: float) -> None:
    """Walker's alias method. `pending` holds the light columns from its start and the heavy from its end."""
    columns = sampler.columns
    for column in range(columns):
        sampler.alias[column] = sampler.own[column]
        sampler.share[column] = sampler.mass[column] / total * columns if total else 0.0
    light, heavy = 0, columns
    for column in range(columns):
        if sampler.share[column] < 1.0:
            sampler.pending[np.uint64(light)] = column
            light += 1
        else:
            heavy -= 1
            sampler.pending[np.uint64(heavy)] = column
    while light and heavy < columns:
        donor = np.uint64(sampler.pending[np.uint64(heavy)])
        cls, left = sampler.own[donor], sampler.share[donor]
        while light and left >= 1.0:
            light -= 1
            taker = np.uint64(sampler.pending[np.uint64(light)])
            share = sampler.share[taker]
            sampler.threshold[taker], sampler.alias[taker] = int(share * 2.0**62), cls
            left -= 1.0 - share
        if left < 1.0:
            sampler.share[donor], sampler.pending[np.uint64(light)] = left, donor
            light += 1
            heavy += 1
