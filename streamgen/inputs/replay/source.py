"""The sources of a replay: a graph that is held whole, and a backfill that is read as it is played."""

from bisect import bisect_right
from collections.abc import Callable, Iterator

from streamgen.core.events import Longs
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
    def __init__(self, graph: InputGraph) -> None:
        self._graph = graph

    def fill(self, src: Longs, dst: Longs) -> int:
        graph, first = self._graph, self.position
        count = min(len(src), len(graph.src) - first)
        for out, ends in ((src, graph.src), (dst, graph.dst)):
            nodes = ends[first : first + count]
            out[:count] = nodes if graph.ids is None else graph.ids[nodes]
            self.nodes = max(self.nodes, int(nodes.max()) + 1)
        self.position += count
        self.finished = self.position == len(graph.src)
        return count

    def times(self, first: int, count: int) -> Longs | None:
        return None if self._graph.ts is None else self._graph.ts[first : first + count]


class BackfillSource(Source):
    """Shards are in time order, so only one block of one is ever in memory."""

    _block: EdgeTable
    _block_start: int  # the id of its first edge

    def __init__(self, directory: str, memory: MemoryBudget) -> None:
        self._directory, self._memory = directory, memory
        with named_errors(directory):
            self._backfill = BackfillReader(directory)
        self._manifest = self._backfill.manifest
        self.nodes = 0 if self._manifest.history.model.grows else self._manifest.nodes
        if self._manifest.history.properties:
            Notes(directory).assumed(
                f"its properties are not replayed. --seed {self._manifest.history.seed} with the same "
                "--property options gives them again"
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
