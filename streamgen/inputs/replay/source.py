"""The sources of a replay: a graph that is held whole, and a backfill that is read as it is played."""

import hashlib
from bisect import bisect_right
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamgen.core import units
from streamgen.core.events import Longs, null_mask
from streamgen.core.memory import MemoryBudget
from streamgen.inputs.columns.collector import collect
from streamgen.inputs.formats.shards import BackfillReader
from streamgen.inputs.graph import InputGraph
from streamgen.inputs.options import ReadOptions
from streamgen.inputs.reader import named_errors
from streamgen.inputs.rows import Notes
from streamgen.inputs.table import EdgeTable
from streamgen.models.base import Source


class GraphSource(Source):
    """With `loop`, edge n is the graph's edge n mod its size, and each lap starts one mean gap after the last."""

    def __init__(self, graph: InputGraph, loop: bool) -> None:
        self._graph, self._loop, self._size = graph, loop, len(graph.src)
        self.fingerprint = graph.digest()
        first, last = (0, 0) if graph.ts is None else (int(graph.ts[0]), int(graph.ts[-1]))
        self._period = last - first + max((last - first) // max(self._size - 1, 1), 1)
        # How many laps end by the year 9999. Later ones are of use only with --rate, which ignores their times.
        self._dated_laps = (units.LAST_MILLISECOND - last) // self._period + 1

    def fill(self, src: Longs, dst: Longs) -> int:
        graph, first = self._graph, self.position
        end = self._size * (self._dated_laps if self._loop else 1)
        count = min(len(src), end - first) if first < end else len(src)
        rows = self._rows(first, count)
        for out, ends in ((src, graph.src), (dst, graph.dst)):
            nodes = ends[rows]
            out[:count] = nodes if graph.ids is None else graph.ids[nodes]
            self.nodes = max(self.nodes, int(nodes.max()) + 1)
        self.position += count
        self.finished = not self._loop and self.position == self._size
        return count

    def times(self, first: int, count: int) -> Longs | None:
        if self._graph.ts is None:
            return None
        times = self._graph.ts[self._rows(first, count)]
        if first + count <= self._size:
            return times
        # Capped far beyond the year 9999, where the stream stops with an error, so that nothing overflows.
        laps = np.minimum(
            np.arange(first, first + count) // self._size, 4 * units.LAST_MILLISECOND // self._period
        )
        return times + laps * self._period

    def own_columns(self, ids: Longs) -> dict[str, NDArray[Any]]:
        columns: dict[str, NDArray[Any]] = {}
        for field, values, nulls in (column.take(ids % self._size) for column in self._graph.kept):
            columns |= {field.name: values} | ({} if nulls is None else {null_mask(field.name): nulls})
        return columns

    def skip_to(self, position: int, report: Callable[[int], None]) -> None:
        super().skip_to(min(position, self._size), report)  # one lap counts the nodes
        if self._loop:
            self.position = max(self.position, position)

    def _rows(self, first: int, count: int) -> slice | Longs:
        start = first % self._size
        return (
            slice(start, start + count)
            if start + count <= self._size
            else np.arange(start, start + count) % self._size
        )


class BackfillSource(Source):
    """Shards are in time order, so only one block of one is ever in memory."""

    _block: EdgeTable
    _block_start: int  # the id of its first edge

    def __init__(self, directory: str, memory: MemoryBudget) -> None:
        self._directory, self._memory = directory, memory
        with named_errors(directory):
            self._backfill = BackfillReader(directory)
        self._manifest = self._backfill.manifest
        self.fingerprint = hashlib.sha256(
            "".join(each.sha256 for each in self._manifest.shards).encode()
        ).hexdigest()
        self.nodes = 0 if self._manifest.history.model.grows else self._manifest.nodes
        if self._manifest.history.properties:
            Notes(directory).assumed(
                f"its properties are not replayed. --seed {self._manifest.history.seed} with the same "
                "--property options gives them again, and so does --keep"
            )
        self._open(0)

    def fill(self, src: Longs, dst: Longs) -> int:
        if self.position == self._block_start + len(self._block):
            self._block_start, self._block = self.position, next(self._blocks)
        block, first = self._block, self.position - self._block_start
        count = min(len(src), len(block) - first)
        src[:count], dst[:count] = block.src[first : first + count], block.dst[first : first + count]
        self.position += count
        self.finished = self.position >= self._manifest.history.edges
        highest = int(max(src[:count].max(), dst[:count].max()))
        self.nodes = self._manifest.nodes if self.finished else max(self.nodes, highest + 1)
        return count

    def times(self, first: int, count: int) -> Longs | None:
        assert self._block.ts is not None
        return self._block.ts[first - self._block_start :][:count]

    def skip_to(self, position: int, report: Callable[[int], None]) -> None:
        shards = self._manifest.shards
        shard = (
            bisect_right(shards, min(position, self._manifest.history.edges - 1), key=lambda s: s.first_id)
            - 1
        )
        if shards[shard].first_id > self.position:
            self._open(shard)
        super().skip_to(position, report)

    def _open(self, shard: int) -> None:
        self._blocks = self._tables(shard)
        self._block = next(self._blocks)
        self.position = self._block_start = self._manifest.shards[shard].first_id

    def _tables(self, first_shard: int) -> Iterator[EdgeTable]:
        with named_errors(self._directory):
            for rows in self._backfill.rows(first_shard):
                if rows.numbers:
                    yield collect([rows], ReadOptions(), Notes(self._directory), self._memory)
