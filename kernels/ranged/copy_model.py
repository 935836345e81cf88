"""The copy model. A slot's choice is a hash of (seed, node, slot, attempt), so it can be made anywhere."""

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.core.jit import inline, kernel
from streamgen.kernels.core.machine import prefetch
from streamgen.kernels.core.rng import below, leftover, random_bits

_LOOK_AHEAD = 16  # nodes


@inline
def choose(key: np.uint64, x: int, direct: int, node: int, slot: int) -> tuple[int, int, bool]:
    """An earlier node, one of its slots, and whether to copy that slot. `direct` is p · 2^53."""
    bits = random_bits(key, node * x + slot)
    rest = leftover(bits, node)
    earlier = below(bits, node)
    copies = (np.int64(leftover(rest, x) >> np.uint64(11)) >= direct) & (earlier >= x)
    return earlier, below(rest, x), copies


@inline
def attempt_key(key: np.uint64, attempt: int) -> np.uint64:
    return random_bits(key, -attempt) if attempt else key


@inline
def holds(slots: NDArray[np.int64], first: int, count: int, value: int) -> bool:
    found = False
    for index in range(np.uint64(first), np.uint64(first + count)):
        found |= slots[index] == value
    return found


@kernel
def extend_simple(
    key: np.uint64, x: int, direct: int, slots: NDArray[np.int64], first: int, end: int
) -> None:
    """Fill slots[first:end], indexed by edge id, with no value twice in a node."""
    node, slot = x + first // x, first % x
    for edge in range(first, end):
        earlier, copied, copies = choose(key, x, direct, node + _LOOK_AHEAD, slot)
        prefetch(np.int64(slots.ctypes.data) + 8 * copies * ((earlier - x) * x + copied))
        attempt = 0
        while True:
            earlier, copied, copies = choose(attempt_key(key, attempt), x, direct, node, slot)
            value = earlier + copies * (slots[copies * ((earlier - x) * x + copied)] - earlier)
            if not holds(slots, edge - slot, slot, value):
                break
            attempt += 1
        slots[edge] = value
        slot += 1
        if slot == x:
            node, slot = node + 1, 0


@kernel
def sources(x: int, first: int, src: NDArray[np.int64]) -> None:
    """The `src` of the edges from id `first` on."""
    node, slot = x + first // x, first % x
    for edge in range(len(src)):
        src[edge] = node
        slot += 1
        if slot == x:
            node, slot = node + 1, 0
