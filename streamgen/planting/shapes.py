"""The eight shapes, named as in AMLSim. A shape's nodes count from 0, and its steps come as money would flow."""

from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise, product
from typing import NamedTuple

Step = tuple[int, int]


class Shape(NamedTuple):
    least_size: int
    # Whether some node both receives and sends. Only then is there an order to get wrong.
    passes_on: bool
    steps: Callable[[int], list[Step]]


def _layers(*widths: int) -> list[Step]:
    """Every node of a layer pays every node of the next."""
    layers = [range(sum(widths[:index]), sum(widths[: index + 1])) for index in range(len(widths))]
    return [step for senders, receivers in pairwise(layers) for step in product(senders, receivers)]


SHAPES = {
    "cycle": Shape(3, True, lambda size: [(node, (node + 1) % size) for node in range(size)]),
    "fan-in": Shape(3, False, lambda size: _layers(size - 1, 1)),
    "fan-out": Shape(3, False, lambda size: _layers(1, size - 1)),
    "chain": Shape(3, True, lambda size: list(pairwise(range(size)))),
    "scatter-gather": Shape(4, True, lambda size: _layers(1, size - 2, 1)),
    "gather-scatter": Shape(5, True, lambda size: _layers(size // 2, 1, (size - 1) // 2)),
    "bipartite": Shape(4, False, lambda size: _layers(size // 2, (size + 1) // 2)),
    "stack": Shape(5, True, lambda size: _layers((size + 2) // 3, (size + 1) // 3, size // 3)),
}
ONE_WAY_SHAPES = ", ".join(name for name, shape in SHAPES.items() if not shape.passes_on)


@lru_cache(maxsize=1024)
def steps_of(shape: str, size: int) -> tuple[Step, ...]:
    return tuple(SHAPES[shape].steps(size))
