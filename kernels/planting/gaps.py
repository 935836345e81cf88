"""Finding a gap that a planted edge can split, so that the gaps on both its sides are ordinary."""

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.core.jit import kernel


@kernel
def find_gap(
    marks: NDArray[np.int64], least: int, level: float, widening: int
) -> tuple[int, int, int, int, int]:
    """Take the mark at `level`, from 0 to 1, and find the gap that is most like its two, once it is widened.

    Returns the index of the mark after that gap, from `least` on, and its width; the gap before the mark that was
    taken, and both of its gaps; and the narrowest gap of all. There must be three marks, and one from `least` on.
    """
    taken = 1 + int(level * (len(marks) - 2))
    both = marks[taken + 1] - marks[taken - 1]
    best, least_misfit, narrowest = least, np.inf, both
    for index in range(least, len(marks)):
        gap = marks[index] - marks[index - 1]
        ratio = (gap + widening + 1) / (both + 1)
        misfit = max(ratio, 1 / ratio)
        if misfit < least_misfit:
            best, least_misfit = index, misfit
        narrowest = min(narrowest, gap)
    return best, marks[best] - marks[best - 1] + widening, marks[taken] - marks[taken - 1], both, narrowest
