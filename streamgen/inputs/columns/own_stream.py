"""Tells our headerless `src dst ts id` from other files, whose four columns are `src dst weight time`."""

import re
from collections.abc import Sequence

import numpy as np

from streamgen.core import units
from streamgen.core.typed import OPS
from streamgen.inputs.columns.times import SMALLEST_EPOCH

OWN_NAMES = ("src", "dst", "ts", "id")


def own_columns(columns: Sequence[Sequence[str]]) -> dict[str, int]:
    has_op = len(columns) > 4 and set(columns[4]) <= set(OPS)
    return {name: position for position, name in enumerate(OWN_NAMES + ("op",) * has_op)}


def is_own_stream(columns: Sequence[Sequence[str]]) -> bool:
    """Whether the fourth column numbers the edges and the third is their time, in whatever order they came."""
    if len(columns) < 4:
        return False
    rows = [row for row in zip(*columns[:4], strict=True) if all(map(_is_long, row))]
    if len(rows) < len(columns[0]) / 2 or not rows:
        return False
    if "op" in own_columns(columns):
        return True
    edges = np.unique(np.array([[int(cell) for cell in reversed(row)] for row in rows]), axis=0)
    ids, times = edges[:, 0], edges[:, 1]
    if ids[0] < 0 or np.abs(times).max() > units.LAST_MILLISECOND:
        return False
    steps = np.diff(ids)
    counts_up = 3 * int(np.count_nonzero(steps == 1)) >= max(len(steps), 1)
    keeps_order = bool((steps > 0).all() and (np.diff(times) >= 0).all())
    if np.abs(times).min() >= SMALLEST_EPOCH * 1000:
        return counts_up or (keeps_order and int(ids[-1]) < SMALLEST_EPOCH * 1000)
    # Times near 1970 are as small as weights, which do not start from 0 or keep rising.
    return counts_up and keeps_order and (not edges[0, :2].any() or len(np.unique(times)) >= 20)


def _is_long(cell: str) -> bool:
    return bool(re.fullmatch(r"-?[0-9]{1,19}", cell)) and -(2**63) <= int(cell) < 2**63
