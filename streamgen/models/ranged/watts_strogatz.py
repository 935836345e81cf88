"""The small-world model."""

import math
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from streamgen.core import units
from streamgen.core.errors import UsageError
from streamgen.core.events import Longs
from streamgen.core.seeds import stage_key
from streamgen.core.spec import REQUIRED, option
from streamgen.models.base import Model, Setup
from streamgen.models.ranged.base import CountedSource


@dataclass(frozen=True, kw_only=True)
class WattsStrogatz(Model):
    """Watts–Strogatz: a ring of neighbours with some edges moved at random, which makes a small world.

    Each node starts joined to the k / 2 on either side. Going round the ring once for each distance, an edge
    from v to v + d is moved with probability beta: it keeps v, and takes a uniform node that v is not joined
    to. It stays if there is none. That leaves exactly n · k / 2 edges, with no loop and no repeated pair.

    A move depends on those before it, so edges are made in order, with 4 bytes a node and 16 to 32 a move.
    """

    name: ClassVar[str] = "watts-strogatz"
    example: ClassVar[str] = "--nodes 10 --k 4 --beta 0.1"
    grows: ClassVar[bool] = False

    nodes: int = option(REQUIRED, units.count(3, 2**31 - 1), "The number of nodes.", "N")
    k: int = option(4, units.count(2), "Neighbours of each node on the ring; even.", "K")
    beta: float = option(0.1, units.probability, "The probability that an edge is moved.", "P")

    def check(self) -> None:
        if self.k % 2 or self.k >= self.nodes:
            raise UsageError(f"--k {self.k}: must be even, and less than --nodes ({self.nodes})")


class RingSource(CountedSource):
    def __init__(self, model: WattsStrogatz, setup: Setup) -> None:
        from streamgen.kernels.ranged.watts_strogatz import rewire

        edges = model.nodes * model.k // 2
        super().__init__(edges, model.nodes)
        # The set of moved edges would fill only with twice their expected number, and 128 more.
        room = 1 << math.ceil(math.log2(2 * model.beta * edges + 128))
        memory = setup.memory
        state = memory.zeros(model.nodes, np.int32), memory.zeros(edges // 8 + 1, np.uint8)
        law = stage_key(setup.seed, model.name), model.k // 2, model.beta
        self._rewire = partial(rewire, *law, *state, memory.zeros(room, np.int64))

    def fill(self, src: Longs, dst: Longs) -> int:
        room = self.room(len(src))
        count = self._rewire(self.position, src[:room], dst[:room])
        self.move_to(self.position + count)
        return count
