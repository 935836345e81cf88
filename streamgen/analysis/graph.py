"""A graph in the form that every measure uses: edges in order of time, nodes numbered in order of birth."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from streamgen.core.events import Longs
from streamgen.kernels.analysis.build import fill_lists, number_nodes
from streamgen.kernels.analysis.history import FIRST, trace_pairs

Nodes = NDArray[np.int32]

# Both ends of every edge are indexed by an int32.
MAX_EDGES = 10**9
_BATCH = 1 << 20


class Lists(NamedTuple):
    """Node v's neighbours are `neighbours[starts[v]:stops[v]]`, in the order of their edges."""

    starts: Nodes
    stops: Nodes
    neighbours: Nodes

    @classmethod
    def of(cls, pairs: Nodes, nodes: int, both_ways: bool = True) -> Self:
        sizes = count_ends(pairs if both_ways else pairs[:, 0], nodes)
        starts = np.cumsum(sizes, dtype=np.int32) - sizes
        stops, neighbours = starts.copy(), np.empty(sizes.sum(), np.int32)
        fill_lists(pairs.ravel(), stops, neighbours, both_ways)
        return cls(starts, stops, neighbours)


class PairHistory(NamedTuple):
    """For each edge, what it is to its unordered pair, and the pair's edge before it or −1."""

    kinds: NDArray[np.uint8]
    previous: Nodes


@dataclass(frozen=True, eq=False)
class Graph:
    edges: Nodes  # a row of source and target for each
    nodes: int

    @classmethod
    def of(cls, src: Longs, dst: Longs, order: Longs | None = None) -> Self:
        """`order` picks the rows to use, and their order. Node ids may be any int64."""
        count = len(src if order is None else order)
        span = int(max(src.max(), dst.max())) - int(min(src.min(), dst.min())) + 1 if count else 0
        most = min(span, 2 * count)
        table, ids = np.zeros(2 * most + 1, np.int32), np.empty(most, np.int64)
        edges, nodes = np.empty((count, 2), np.int32), 0
        for first in range(0, count, _BATCH):
            batch = np.arange(first, min(first + _BATCH, count))
            rows = batch if order is None else order[batch]
            nodes = number_nodes(src[rows], dst[rows], edges[first:].ravel(), table, ids, nodes)
        return cls(edges, nodes)

    @cached_property
    def pair_history(self) -> PairHistory:
        count = len(self.edges)
        history = PairHistory(np.empty(count, np.uint8), np.empty(count, np.int32))
        trace_pairs(self.edges.ravel(), np.zeros(1 << (count * 3 // 2).bit_length(), np.int32), *history)
        return history

    @cached_property
    def is_new_pair(self) -> NDArray[np.bool_]:
        """For each edge, whether it is the first between two different nodes."""
        return self.pair_history.kinds == FIRST

    @cached_property
    def pairs(self) -> Nodes:
        """The simple, undirected graph: the edges less loops and repeats."""
        return self.edges if self.is_new_pair.all() else self.edges.compress(self.is_new_pair, axis=0)

    @cached_property
    def lists(self) -> Lists:
        return Lists.of(self.pairs, self.nodes)

    @cached_property
    def births(self) -> Nodes:
        """For each node, the edge that brought it."""
        newest = np.maximum.accumulate(np.maximum(self.edges[:, 0], self.edges[:, 1]))
        return np.searchsorted(newest, np.arange(self.nodes, dtype=np.int32)).astype(np.int32)

    def degrees(self) -> Nodes:
        """In plus out, repeats counted. A loop counts twice."""
        return count_ends(self.edges, self.nodes)


def count_ends(ends: Nodes, nodes: int) -> Nodes:
    counts = np.zeros(nodes, np.int32)
    np.add.at(counts, ends.ravel(), np.int32(1))  # bincount would first copy the ends to int64
    return counts
