"""Kronecker graphs."""

import itertools
import math
import random
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from streamgen.core import units
from streamgen.core.errors import UsageError
from streamgen.core.events import Doubles, Longs
from streamgen.core.seeds import stage_key
from streamgen.core.spec import REQUIRED, option
from streamgen.models.base import Model, Setup, Source
from streamgen.models.ranged.base import RangedSource
from streamgen.models.ranged.binomial import binomial

MAX_SIDE = 16
MAX_CLASSES = 500_000


def _parse_initiator(value: Any) -> str:
    """From text, nested lists or an array."""
    rows = value.tolist() if isinstance(value, np.ndarray) else value
    if isinstance(rows, str):
        rows = [row.replace(",", " ").split() for row in rows.split(";") if row.strip()]
    is_square = isinstance(rows, list | tuple) and all(
        isinstance(row, list | tuple) and len(row) == len(rows) for row in rows
    )
    if not is_square or not 2 <= len(rows) <= MAX_SIDE:
        raise ValueError(f'expected a square matrix of 2 to {MAX_SIDE} rows, in quotes: "0.9,0.5;0.5,0.1"')
    cells = [[units.probability(cell) for cell in row] for row in rows]
    if not any(map(any, cells)):
        raise ValueError("every entry is 0")
    return ";".join(",".join(map(units.plain_number, row)) for row in cells)


@dataclass(frozen=True, kw_only=True)
class Kronecker(Model):
    """A Kronecker graph: each ordered pair is an edge with its probability in a power of a small matrix.

    An initiator of n rows gives n^scale nodes. Write two ids in base n: their probability is the product,
    over the digits, of the entry in the source's row and the target's column. Pairs are independent, loops
    included, and a matrix of zeros and ones gives the deterministic model.

    From Leskovec and others. The law is exact: pairs with the same factors form a class, and each class gives
    a binomial number of distinct pairs. Edges come in random order, and take time in proportion to `scale`.
    """

    name: ClassVar[str] = "kronecker"
    example: ClassVar[str] = "--scale 5"
    grows: ClassVar[bool] = False

    initiator: str = option(
        "0.9,0.5;0.5,0.1",
        _parse_initiator,
        "A square matrix of probabilities, with ; between rows.",
        "MATRIX",
    )
    scale: int = option(REQUIRED, units.count(1, 62), "The power: there are rows^scale nodes.", "K")

    @property
    def matrix(self) -> Doubles:
        return np.array([row.split(",") for row in self.initiator.split(";")], float)

    def check(self) -> None:
        entries = self.matrix[self.matrix > 0]
        base, values = max(len(self.matrix), len(entries)), len(set(entries))
        largest = max(
            scale
            for scale in range(1, 63)
            if base**scale <= units.MAX_COUNT and math.comb(scale + values - 1, scale) <= MAX_CLASSES
        )
        if self.scale > largest:
            raise UsageError(f"--scale {self.scale}: at most {largest} for this initiator; rmat goes further")


def kronecker_source(model: Kronecker, setup: Setup) -> Source:
    from streamgen.kernels.ranged.kronecker import kronecker_edges

    matrix = model.matrix
    values, counts = np.unique(matrix[matrix > 0], return_counts=True)
    cells = np.ascontiguousarray(np.concatenate([np.argwhere(matrix == value) for value in values]))
    uses, sizes, starts = _classes(tuple(values.tolist()), tuple(counts.tolist()), model.scale, setup.seed)
    shape = stage_key(setup.seed, model.name), len(matrix), model.scale, cells, np.cumsum([0, *counts])
    compute = partial(kronecker_edges, *shape, uses, sizes, starts, np.empty(len(values), np.int64))
    return RangedSource(compute, int(starts[-1]), len(matrix) ** model.scale)


@lru_cache(maxsize=1)
def _classes(
    values: tuple[float, ...], cells: tuple[int, ...], scale: int, seed: int
) -> tuple[NDArray[np.uint8], Longs, Longs]:
    """For each class with an edge: how often it uses each value, its pairs, and the edges before it."""
    generator = random.Random(int(stage_key(seed, "kronecker/edges")))
    uses, sizes, edges = bytearray(), [], [0]
    for factors in itertools.combinations_with_replacement(range(len(values)), scale):
        used, size = Counter(factors), math.factorial(scale)
        for value, times in used.items():
            size = size // math.factorial(times) * cells[value] ** times
        if count := binomial(generator, size, math.prod(values[value] for value in factors)):
            uses += bytes(used[value] for value in range(len(values)))
            sizes.append(size)
            edges.append(count)
    return np.array(uses, np.uint8).reshape(-1, len(values)), np.array(sizes, np.int64), np.cumsum(edges)
