"""Which rank holds which node's slots, by the schemes of Alam, Khan, Perumalla and Marathe.

A row is the slots of one node: row r belongs to node x + r. The first rows, the head, are asked for by
everyone, so every rank computes them itself. The rest are cut into segments, and each segment is shared out.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from streamgen.core.errors import UsageError
from streamgen.core.events import Longs
from streamgen.models.copy.model import Copy

_HEAD_EDGES = 1 << 18
_MAX_RUNS = 10**8


class Load(NamedTuple):
    """One rank's work. Each request is answered by one resolve, and those within a rank are not counted."""

    nodes: int
    requests_sent: int
    requests_received: int


@dataclass(frozen=True)
class Partition:
    ranks: int
    rows: int
    head: int
    segment: int  # rows
    # Run s · ranks + r is rank r's share of segment s. It starts at row cuts[run], and its rank stores row i
    # at i + shifts[run]. Round robin has no runs.
    cuts: Longs
    shifts: Longs

    @classmethod
    def of(cls, scheme: str, model: Copy, edges: int, ranks: int, segment_edges: int) -> Self:
        rows, segment = model.nodes_of(edges) - model.x, max(segment_edges // model.x, 1)
        head = min(rows, segment, max(_HEAD_EDGES // model.x, 1))
        if scheme == "rrp" or head == rows:
            return cls(ranks, rows, head, segment, *np.empty((2, 0), np.int64))
        if rows // segment * ranks > _MAX_RUNS:
            raise UsageError(f"--segment-edges {segment_edges}: that makes too many segments; raise it")
        bounds = np.append(np.arange(head, rows, segment), rows)
        first, size, index = bounds[:-1, None], np.diff(bounds)[:, None], np.arange(ranks)
        slope = _slopes(model, bounds, ranks)[:, None] if scheme == "lcp" else 0
        # The sum of an arithmetic progression of run lengths that fills the segment.
        before = np.clip(size * index / ranks - slope * index * (ranks - index) / 2, 0, size)
        cuts = np.append(first + np.maximum.accumulate(before, axis=1).astype(np.int64), rows)
        lengths = np.diff(cuts).reshape(-1, ranks)
        stored_at = head + lengths.cumsum(axis=0) - lengths
        return cls(ranks, rows, head, segment, cuts, stored_at.ravel() - cuts[:-1])

    def segments(self) -> Iterator[range]:
        for first in range(self.head, self.rows, self.segment):
            yield range(first, min(first + self.segment, self.rows))

    def runs(self, rank: int, rows: range) -> list[range]:
        """A rank's own among these rows, which are past the head. It stores them one after another."""
        if not len(self.cuts):
            return [range(rows.start + (rank + self.head - rows.start) % self.ranks, rows.stop, self.ranks)]
        segments = range((rows.start - self.head) // self.segment, -((self.head - rows.stop) // self.segment))
        runs = (self.cuts[each * self.ranks + rank :][:2].tolist() for each in segments)
        return [range(max(first, rows.start), min(end, rows.stop)) for first, end in runs]

    def stored_before(self, rank: int, row: int) -> int:
        """How many rows below this one a rank stores, the head included. The row is past the head."""
        if not len(self.cuts):
            return self.head + len(range(self.head + rank, row, self.ranks))
        run = (min(row, self.rows - 1) - self.head) // self.segment * self.ranks + rank
        return int(min(max(row, self.cuts[run]), self.cuts[run + 1]) + self.shifts[run])


def _slopes(model: Copy, bounds: Longs, ranks: int) -> np.ndarray:
    """For each segment, how much longer each run is than the last: as in the paper, the line through the
    first and the last of the runs that would have equal loads.

    Node k of n costs 1, sends m = x(1 − p) requests, and receives m · ln(n / k).
    """
    requests = model.x * (1 - model.p)
    nodes = np.geomspace(bounds[0] + model.x, bounds[-1] + model.x, 1 << 16)
    loads = nodes * (1 + requests * (2 + math.log(nodes[-1]) - np.log(nodes)))
    at_bounds = np.interp(bounds + model.x, nodes, loads)
    share = np.diff(at_bounds) / ranks
    first = np.interp(at_bounds[:-1] + share, loads, nodes) - (bounds[:-1] + model.x)
    last = (bounds[1:] + model.x) - np.interp(at_bounds[1:] - share, loads, nodes)
    return (last - first) / (ranks - 1)
