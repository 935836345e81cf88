"""The copy model's edges by recomputation, in vector form.

Following one chain of copies at a time would stall on each hash and mispredict its end. Instead a pass takes
one step of every open chain in a block, and then packs those that go on. A step is `copy_model.choose`, split
into short loops of 32-bit products that the compiler turns into vector instructions.
"""

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.core.jit import inline, kernel
from streamgen.kernels.core.rng import random_bits

Words = NDArray[np.uint64]

# Chains followed together. Their state stays in the first-level cache, and its rows are not 4 KiB apart.
BLOCK = 784
SCRATCH_ROWS = 3

_HALF, _LOW = np.uint64(32), np.uint64(0xFFFFFFFF)
# A chain's tag holds its edge's place in the block above _HALF, whether it goes on, and the slot to copy.
_GOES_ON, _SLOT = np.uint64(16), np.uint64(0xFFFF)
_ONE = np.uint64(1)


@inline
def _product(left: np.uint64, right: np.uint64) -> tuple[np.uint64, np.uint64]:
    """The upper and lower halves of a 128-bit product."""
    low = (left & _LOW) * (right & _LOW)
    middle = (left >> _HALF) * (right & _LOW) + (low >> _HALF)
    crossed = (left & _LOW) * (right >> _HALF) + (middle & _LOW)
    high = (left >> _HALF) * (right >> _HALF) + (middle >> _HALF) + (crossed >> _HALF)
    return high, crossed << _HALF | low & _LOW


@inline
def _step(x: np.uint64, direct: int, nodes: Words, tags: Words, bits: Words, count: np.uint64) -> None:
    for chain in range(count):
        nodes[chain], bits[chain] = _product(bits[chain], nodes[chain])
    for chain in range(count):
        slot, coin = _product(bits[chain], x)
        copies = (np.int64(coin >> np.uint64(11)) >= direct) & (np.int64(nodes[chain]) >= np.int64(x))
        tags[chain] = tags[chain] & ~_LOW | np.uint64(copies) << _GOES_ON | slot


@kernel
def recompute(
    key: np.uint64,
    slots: int,
    direct: int,
    scratch: Words,
    first: int,
    src: NDArray[np.int64],
    dst: NDArray[np.int64],
) -> None:
    """The edges from id `first` on, with `slots` to a node."""
    nodes, tags, bits = scratch[0], scratch[1], scratch[2]
    x = np.uint64(slots) & _LOW
    # Multiplying by this divides by x, exactly for anything up to 2^31 / x.
    inverse = np.uint64((1 << 31) // slots + 1) & _LOW
    for block in range(0, len(src), BLOCK):
        sources, targets = src[block:], dst[block:]
        count = np.uint64(min(BLOCK, len(sources)))
        counter = first + block + slots * slots
        node, slot = np.uint64(counter // slots), np.uint64(counter % slots)
        for chain in range(count):
            sources[chain] = nodes[chain] = node + (((slot + chain) & _LOW) * inverse >> np.uint64(31))
            tags[chain] = chain << _HALF
        for chain in range(count):
            bits[chain] = random_bits(key, np.uint64(counter) + chain)
        while count:
            _step(x, direct, nodes, tags, bits, count)
            going = np.uint64(0)
            for chain in range(count):
                picked, tag = nodes[chain], tags[chain]
                targets[tag >> _HALF], nodes[going], tags[going] = picked, picked, tag
                going += tag >> _GOES_ON & _ONE
            count = going
            for chain in range(count):
                bits[chain] = random_bits(key, nodes[chain] * x + (tags[chain] & _SLOT))
