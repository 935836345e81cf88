"""What the sources of the models that grow in steps share: the starting graph, the counts and the limits."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from streamgen.core.errors import RunError, UsageError
from streamgen.core.events import Longs
from streamgen.core.seeds import stage_key
from streamgen.kernels.growth import steps
from streamgen.kernels.sampling import weights
from streamgen.models.base import Setup, Source
from streamgen.models.growth.counts import Counts
from streamgen.models.growth.stepped import MAX_NODES, SteppedModel
from streamgen.models.growth.weighted import PairSet
from streamgen.models.initial import InitialGraph

TRIALS_A_CALL = 1 << 19
_MAX_LEFT_OUT = 10**7
# Stands in for an offset of zero, so that a graph without edges is drawn from uniformly. It is too small
# to change any later draw.
_SMALLEST_OFFSET = 1e-100

Edges = Sequence[tuple[int, int]]


class SteppedSource(Source):
    """A subclass reads `_starting_graph` once. Its maker then calls `take_single_steps` or `take_node_steps`."""

    def __init__(self, model: SteppedModel, setup: Setup, opening: Edges, undirected: bool = False) -> None:
        """`opening` is the model's first edges, where there is no starting graph."""
        self._memory, self._ends_at_limit = setup.memory, setup.nodes is not None
        self._starting_graph = graph = setup.initial or _graph_of(opening, setup)
        if graph.nodes > MAX_NODES or (setup.initial and not graph.edges):
            raise UsageError(f"the starting graph needs at least one edge and at most {MAX_NODES:,} nodes")
        self._opening = [(src, dst) for src, dst in opening if not (model.forbids_loops and src == dst)]
        if setup.initial:
            self._opening, self.position = [], graph.edges
        self.nodes = graph.nodes
        self._pairs = PairSet(model.forbids_repeats, setup.memory)
        self._pairs.add_graph(graph, directed=not undirected)
        self._counts = np.empty(0)
        self._growths = np.zeros(2, steps.GROWTH)
        self._growth = growth = self._growths[0]
        growth["key"], growth["node_limit"] = stage_key(setup.seed, "steps"), setup.nodes or MAX_NODES
        growth["ends_key"] = stage_key(setup.seed, "ends")
        growth["edges"], growth["nodes"] = graph.edges, graph.nodes
        growth["no_loops"], growth["undirected"] = model.forbids_loops, undirected

    def take_single_steps(
        self,
        node_chance: float,
        source_offset: float,
        target_offset: float,
        node_links: bool,
        reciprocity: float = 0,
    ) -> None:
        growth = self._growth
        growth["node_chance"], growth["node_links"], growth["reciprocity"] = (
            node_chance,
            node_links,
            reciprocity,
        )
        growth["source_offset"] = max(source_offset, _SMALLEST_OFFSET)
        growth["target_offset"] = max(target_offset, _SMALLEST_OFFSET)

    def take_node_steps(self, counts: Sequence[Counts]) -> None:
        """The counts of the kinds EE, NE, EN and NN."""
        self._counts = np.concatenate([count.cumulative for count in counts])
        self._growth["least"] = [count.least for count in counts]
        self._growth["table_start"][1:] = np.cumsum([len(count.cumulative) for count in counts])

    def take_distinct_steps(self, links: Counts, isolated: int) -> None:
        """Node steps in which the new node links to distinct others. `isolated` nodes can never be drawn."""
        none = Counts.of(0)
        self.take_node_steps([none, links, none, none])
        self._growth["distinct"], self._growth["isolated"] = True, isolated

    @abstractmethod
    def _grow(self, src: Longs, dst: Longs) -> int:
        """Make room, and call the kernel. The arrays may be empty."""

    def fill(self, src: Longs, dst: Longs) -> int:
        self._check_limits(len(src))
        self._pairs.reserve(int(self._growth["edges"]) + len(src))
        opening = self._opening[: len(src)]
        filled = len(opening) + self._grow(src[len(opening) :], dst[len(opening) :])
        for index, edge in enumerate(opening):
            src[index], dst[index] = edge
        del self._opening[: len(opening)]
        self.position += filled
        self.nodes = int(self._growth["nodes"])
        self.finished = self._ends_at_limit and self._is_complete()
        return filled

    def _is_complete(self) -> bool:
        return bool(
            self.nodes >= self._growth["node_limit"] and not self._growth["owed"] and not self._opening
        )

    def _check_limits(self, wanted: int) -> None:
        if self._is_complete() or self.position + wanted > weights.MAX_EDGES:
            raise RunError("stopped at the model's limit of 2^32 nodes or 2^42 edges")
        if self._growth["left_out"] > _MAX_LEFT_OUT:
            raise RunError(
                f"stopped: {_MAX_LEFT_OUT:,} draws in a row gave a loop or a repeat, so no free pair is left "
                "within reach. Let new nodes come more often, or leave out --simple and --no-loops"
            )


def _graph_of(edges: Edges, setup: Setup) -> InitialGraph:
    src, dst = np.array(edges, np.int64).reshape(-1, 2).T
    return InitialGraph.scan(lambda: [(src, dst)], int(src.max(initial=0)) + 1, setup.memory)
