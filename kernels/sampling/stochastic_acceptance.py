"""Drawing within a T-bucket by stochastic acceptance (Liu, Zou and Wei, Algorithm 5)."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.core.jit import inline
from streamgen.kernels.core.machine import prefetch
from streamgen.kernels.core.rng import below, leftover, random_bits, unit
from streamgen.kernels.sampling.weights import ageless_weight

_LOOKAHEAD = 8


@inline
def draw_by_acceptance(key: np.uint64, bucket: Any, law: Any, records: NDArray[Any]) -> tuple[int, int]:
    """The index of a record in the bucket, and the number of tries that it took."""
    count, tries = bucket.end - bucket.begin, 0
    while True:
        if tries:  # worth it only once a draw has turned out to be long
            ahead = bucket.begin + below(random_bits(key, tries + _LOOKAHEAD), count)
            prefetch(np.int64(records.ctypes.data) + records.itemsize * ahead)
        bits = random_bits(key, tries)
        tries += 1
        index = bucket.begin + below(bits, count)
        record = records[np.uint64(index)]
        if unit(leftover(bits, count)) * bucket.heaviest < ageless_weight(law, record.head, record.tail):
            return index, tries
