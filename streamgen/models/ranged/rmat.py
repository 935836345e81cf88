"""R-MAT."""

import math
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, ClassVar

import numpy as np

from streamgen.core import units
from streamgen.core.events import Longs
from streamgen.core.seeds import stage_key
from streamgen.core.spec import REQUIRED, option
from streamgen.models.base import Model, Setup, Source
from streamgen.models.ranged.base import RangedSource

# Enough for four shares that were each rounded to two decimals.
_ROUNDING = 0.02 + 1e-9


def _parse_quadrants(value: Any) -> str:
    parts = value.split(",") if isinstance(value, str) else value
    if not isinstance(parts, list | tuple) or len(parts) != 4:
        raise ValueError("expected four probabilities, such as 0.57,0.19,0.19,0.05")
    shares = [units.probability(part) for part in parts]
    if abs(math.fsum(shares) - 1) > _ROUNDING:
        raise ValueError(f"they add up to {math.fsum(shares):g}, not 1")
    return ",".join(map(units.plain_number, shares))


@dataclass(frozen=True, kw_only=True)
class RMAT(Model):
    """R-MAT, as in Graph500: skewed, independent directed edges among 2^scale nodes.

    Each edge picks a quadrant of the adjacency matrix, and again within it, `scale` times. Loops and repeated
    pairs are kept. Node ids are scrambled by the seed, so that an id says nothing of a degree.

    From Chakrabarti, Zhan and Faloutsos. It needs no memory, and is endless without a stop condition.
    """

    name: ClassVar[str] = "rmat"
    example: ClassVar[str] = "--scale 10 --edges 10"
    grows: ClassVar[bool] = False

    scale: int = option(REQUIRED, units.count(1, 62), "There are 2^scale nodes.", "K")
    probabilities: str = option(
        "0.57,0.19,0.19,0.05",
        _parse_quadrants,
        "Of the top left, top right, bottom left and bottom right quadrants.",
        "A,B,C,D",
    )
    unscrambled: bool = option(False, units.switch, "Keep the matrix's own ids, in which node 0 is the hub.")


def rmat_source(model: RMAT, setup: Setup) -> Source:
    from streamgen.kernels.ranged.rmat import rmat_edges

    key, scramble_key = (stage_key(setup.seed, stage) for stage in ("rmat", "rmat/ids"))
    table = _alias_table(model.probabilities)
    compute = partial(rmat_edges, key, table, model.scale, not model.unscrambled, scramble_key)
    return RangedSource(compute, None, 2**model.scale)


@lru_cache(maxsize=4)
def _alias_table(probabilities: str) -> Longs:
    """Walker's table, in whole numbers, so that an outcome with no probability never comes."""
    from streamgen.kernels.ranged.rmat import LEVELS, OUTCOME_BITS, SHARE_BITS

    quadrants = np.array(probabilities.split(","), float).reshape(2, 2)
    matrix: np.ndarray = np.ones((1, 1))
    for _ in range(LEVELS):
        matrix = np.kron(matrix, quadrants / math.fsum(quadrants.flat))
    chances = matrix.ravel()
    full = 1 << SHARE_BITS
    shares = [int(chance * full * len(chances)) for chance in chances]
    shares[chances.argmax()] += full * len(shares) - sum(shares)
    aliases = list(range(len(shares)))
    short = [outcome for outcome in aliases if shares[outcome] < full]
    ample = [outcome for outcome in aliases if shares[outcome] >= full]
    while short:
        outcome, donor = short.pop(), ample[-1]
        aliases[outcome] = donor
        shares[donor] -= full - shares[outcome]
        if shares[donor] < full:
            short.append(ample.pop())
    return np.array(shares, np.int64) << OUTCOME_BITS | aliases
