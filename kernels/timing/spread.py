"""Event times spread evenly over a history, in exact integer arithmetic."""

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.core.jit import kernel


@kernel
def spread_times(time: int, remainder: int, span: int, gaps: int, out: NDArray[np.int64]) -> None:
    """out[i] = time + (remainder + i · span) // gaps, with no product to overflow."""
    whole, part = divmod(span, gaps)
    for index in range(len(out)):
        out[index] = time
        remainder += part
        carry = remainder >= gaps
        remainder -= gaps * carry
        time += whole + carry
