"""Proposals by the true counts, for when the alias table keeps missing.

`_walk` defines them, rounding and all. `_by_bands` finds the same class from the sums of the bands, and gives
way to `_walk` only where the draw is so near a class's border that rounding could decide.
"""

from typing import Any

import numpy as np

from streamgen.kernels.core.jit import inline, outline
from streamgen.kernels.core.machine import bits_double, double_bits
from streamgen.kernels.core.rng import below, leftover, random_bits, unit
from streamgen.kernels.sampling.classes import BAND_SHIFT, NO_WEIGHT, VIRTUAL_CLASS, bound, real_mass

_BAND = 1 << BAND_SHIFT
# Less the bits of a power of two, these are the bits of 2 over it.
_TWO_OVER = 2047 << 52
# A share of the total. All the roundings of both ways, over every class there is, come to less than 2^-39.
_DOUBT = 2.0**-36
# Near underflow, roundings are no longer in proportion to the total.
_LEAST_DOUBT = 1e-290
_UNSURE = -1


@outline
def scan(sampler: Any, number: int, with_virtual: bool) -> tuple[int, int, float]:
    """A class, a slot and a level. It reuses the bits of the table's proposal, which it replaces."""
    virtual_weight = sampler.virtual_weight if with_virtual else 0.0
    share = unit(random_bits(sampler.key, 2 * number))
    cls = _by_bands(sampler, share, virtual_weight)
    if cls == _UNSURE:
        cls = _walk(sampler, share, virtual_weight)
    bits, count = random_bits(sampler.key, 2 * number + 1), sampler.count[np.uint64(cls)]
    return cls, below(bits, count), unit(leftover(bits, count))


@inline
def band_total(sampler: Any, virtual_weight: float) -> float:
    """Two bands at a time, which halves the wait for one addition after another."""
    total = virtual_weight
    for pair in range(sampler.lowest >> BAND_SHIFT + 1, (sampler.highest >> BAND_SHIFT + 1) + 1):
        total += sampler.band_mass[np.uint64(2 * pair)] + sampler.band_mass[np.uint64(2 * pair + 1)]
    return total


@inline
def _by_bands(sampler: Any, share: float, virtual_weight: float) -> int:
    band, lowest = sampler.highest >> BAND_SHIFT, sampler.lowest >> BAND_SHIFT
    total = band_total(sampler, virtual_weight)
    rest, doubt = share * total, _DOUBT * total + _LEAST_DOUBT
    while band >= lowest and rest >= sampler.band_mass[np.uint64(band)]:
        rest -= sampler.band_mass[np.uint64(band)]
        band -= 1
    if rest <= doubt:
        return _UNSURE
    if band < lowest:
        return VIRTUAL_CLASS

    # In halves of its lowest bound, a band's bounds are 2, 3, 4, 6 and so on. Counting the classes that the
    # draw passes leaves no branch to mispredict.
    scale = bits_double(_TWO_OVER - double_bits(bound(band * _BAND)))
    least, most = int((rest - doubt) * scale), int((rest + doubt) * scale)
    mass, surely_passed, maybe_passed = 0, 0, 0
    for step in range(_BAND):
        place = _BAND - 1 - step
        mass += sampler.count[np.uint64(band * _BAND + place)] * ((2 + place % 2) << place // 2)
        surely_passed += mass <= least
        maybe_passed += mass <= most
    top = band * _BAND + _BAND - 1
    return top - surely_passed if surely_passed == maybe_passed else _UNSURE


@outline
def _walk(sampler: Any, share: float, virtual_weight: float) -> int:
    total = real_mass(sampler) + virtual_weight
    if total == 0.0:
        sampler.alarm = NO_WEIGHT
    rest = share * total
    for cls in range(sampler.highest, sampler.lowest - 1, -1):
        rest -= sampler.count[np.uint64(cls)] * bound(cls)
        if rest < 0.0:
            return cls
    return VIRTUAL_CLASS
