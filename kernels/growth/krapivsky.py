"""Krapivsky's and Price's growth loop for any preference function: one exact sampler for each end."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.core.jit import inline, kernel
from streamgen.kernels.growth.steps import adds_node, is_complete, settle_single
from streamgen.kernels.sampling.fitness import record_of
from streamgen.kernels.sampling.sampler import DRAWN, put, take_node, trial
from streamgen.kernels.sampling.weights import node_of

# The target's record, while the source is being drawn.
HELD = np.dtype([("drawn", np.int64), ("head", np.int64), ("tail", np.int64)])

# A sampler, its law and its fitness, each in an array of one.
Side = tuple[NDArray[Any], NDArray[Any], NDArray[Any]]


@kernel
def grow(
    growths: NDArray[Any],
    helds: NDArray[Any],
    sources: Side,
    targets: Side,
    pairs: NDArray[np.int64],
    src: NDArray[np.int64],
    dst: NDArray[np.int64],
    trials: int,
) -> int:
    """Add edges until the arrays are full, the trials are spent or a sampler raises an alarm."""
    growth, held = growths[0], helds[0]
    by_out, out_law, out_fitness = sources[0][0], sources[1][0], sources[2][0]
    by_in, in_law, in_fitness = targets[0][0], targets[1][0], targets[2][0]
    draws_sources = growth.node_chance < 1.0
    filled = 0
    for _ in range(trials):
        if filled == len(src) or by_out.alarm or by_in.alarm or is_complete(growth):
            break
        if growth.owed:
            held.head, held.tail = take_node(by_in, growth.last_source)
            head, tail = take_node(by_out, growth.last_target) if draws_sources else (growth.last_target, 0)
        else:
            if not held.drawn:
                outcome, held.head, held.tail = _trial(by_in, in_law)
                if outcome != DRAWN:
                    continue
                held.drawn = True
            if adds_node(growth, growth.draw):
                head, tail = record_of(in_fitness, growth.nodes, 0)
                _put(by_in, in_law, head, tail)
                head, tail = record_of(out_fitness, growth.nodes, 0)
            else:
                outcome, head, tail = _trial(by_out, out_law)
                if outcome != DRAWN:
                    continue
            held.drawn = False

        src[filled], dst[filled] = node_of(head), node_of(held.head)
        added = settle_single(growth, pairs, src[filled], dst[filled])
        _put(by_in, in_law, held.head, held.tail + added)
        if draws_sources:
            _put(by_out, out_law, head, tail + added)
        filled += added
    return filled


@inline
def _trial(sampler: Any, law: Any) -> tuple[int, int, int]:
    return trial(sampler, law, np.int64(0), np.bool_(False))


@inline
def _put(sampler: Any, law: Any, head: int, tail: int) -> None:
    put(sampler, law, np.int64(0), head, tail)
