"""The memory from which one end of an edge type is drawn."""

from typing import Any

import numpy as np

from streamgen.core.distributions import Form
from streamgen.core.memory import MemoryBudget
from streamgen.kernels.typed import urn
from streamgen.models.graph.storage import NodeStorage, Sampler
from streamgen.models.growth.weighted import WeightedNodes, weight_law

_ACTIVE_AGING = "power:0.8"  # as in TPA
# A refilled urn is at most half full. When it is refilled is part of every stream.
_TICKETS_A_NODE, _LEAST_TICKETS = 8, 64
# The kernel moves a whole word at the place of a ticket, also the one after the last.
_SPARE_TICKETS = 2


def make_sampler(choice: str, side: Any, nodes: NodeStorage, memory: MemoryBudget) -> Sampler:
    form, args = Form.of(choice)
    if form == "active":
        return _Active(side, nodes, memory)
    return _Urn(args[0] if form == "popular" else None, side, nodes, memory)


class _Active(Sampler):
    def __init__(self, side: Any, nodes: NodeStorage, memory: MemoryBudget) -> None:
        self._nodes = WeightedNodes(side["key"], weight_law("power:1", _ACTIVE_AGING), memory)
        side["sampler"], side["law"] = self._nodes.state.ctypes.data, self._nodes.law.ctypes.data
        nodes.array(self._nodes.state[0], "places")

    def make_room(self, swept: bool) -> None:
        self._nodes.handle_alarm()


class _Urn(Sampler):
    """Without a gamma it counts no degrees, and all nodes are alike."""

    def __init__(self, gamma: float | None, side: Any, nodes: NodeStorage, memory: MemoryBudget) -> None:
        self._side, self._nodes, self._memory = side, nodes, memory
        self._degrees = nodes.column(side, "degrees") if gamma else None
        self._tickets = memory.zeros(_LEAST_TICKETS + _SPARE_TICKETS, np.uint32)
        side["gamma"], side["tickets"], side["capacity"] = (
            gamma or 1,
            self._tickets.ctypes.data,
            _LEAST_TICKETS,
        )

    def make_room(self, swept: bool) -> None:
        side, nodes = self._side, self._nodes.record
        if not self._degrees or not (swept or side["needs_refill"]):
            return
        capacity, unit_bits = max(_TICKETS_A_NODE * int(nodes["living"]), _LEAST_TICKETS), 0
        while side["degree_sum"] >> unit_bits > capacity // 2:
            unit_bits += 1
        if capacity + _SPARE_TICKETS > len(self._tickets):
            self._tickets = self._memory.grown(self._tickets, capacity + _SPARE_TICKETS)
        side["tickets"], side["capacity"], side["most_rest"] = (
            self._tickets.ctypes.data,
            capacity,
            2**unit_bits - 1,
        )
        side["count"] = urn.refill(side["degrees"], side["stride"], nodes["slots"], unit_bits, self._tickets)
        side["needs_refill"], side["outgrown"] = False, True
