"""Drawing a node by its degree and age, with the exact sampler. The clock is the edges that the type has had."""

from typing import Any

import numpy as np

from streamgen.kernels.core.jit import inline, outline
from streamgen.kernels.core.machine import load_long
from streamgen.kernels.sampling.classes import LOOKAHEAD, RECORD_BYTES
from streamgen.kernels.sampling.sampler import DRAWN, put, take_node, trial
from streamgen.kernels.sampling.weights import new_record, node_of
from streamgen.kernels.typed.state import NONE, fetch, law_at, sampler_at


@outline
def draw(graph: Any, side: Any, excluded: int, clock: int) -> int:
    """A living node other than `excluded`; or NONE, if the sampler needs room first."""
    sampler = sampler_at(side.sampler, 0)
    held_head, held_tail = (0, 0) if excluded == NONE else take_node(sampler, excluded)
    slot = NONE
    while slot == NONE and not sampler.alarm:
        fetch(side, coming(side, LOOKAHEAD - 6))
        outcome, head, tail = trial(sampler, law_at(side.law, 0), clock + 1, False)
        if outcome == DRAWN:
            slot = node_of(head)
            _put(graph, side, clock, head, tail)
    if excluded != NONE:
        _put(graph, side, clock, held_head, held_tail)
    graph.needs_room |= sampler.alarm
    return slot


@inline
def coming(side: Any, ahead: int) -> int:
    """The node that a coming trial is likely to propose; any node, if that is an empty slot."""
    sampler = sampler_at(side.sampler, 0)
    ring = np.uint64(sampler.trial + ahead) % np.uint64(LOOKAHEAD)
    cls, slot = np.uint64(sampler.ahead_class[ring]), sampler.ahead_slot[ring]
    return node_of(load_long(sampler.address[cls] + RECORD_BYTES * slot)) if slot < sampler.count[cls] else 0


@inline
def enter(graph: Any, side: Any, slot: int, clock: int) -> None:
    head, tail = new_record(slot, 1, 1, clock)
    _put(graph, side, clock, head, tail)


@outline
def raise_degree(graph: Any, side: Any, slot: int, clock: int) -> None:
    head, tail = take_node(sampler_at(side.sampler, 0), slot)
    _put(graph, side, clock, head, tail + 1)


@inline
def remove(side: Any, slot: int) -> None:
    take_node(sampler_at(side.sampler, 0), slot)


@outline
def _put(graph: Any, side: Any, clock: int, head: int, tail: int) -> None:
    sampler = sampler_at(side.sampler, 0)
    put(sampler, law_at(side.law, 0), clock + 1, head, tail)
    graph.needs_room |= sampler.alarm
