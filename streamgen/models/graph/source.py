"""Sets up a typed graph's kernel from its tables, and runs it."""

import logging
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamgen.core.errors import RunError
from streamgen.core.events import Longs
from streamgen.core.seeds import stage_key
from streamgen.core.typed import OPS
from streamgen.core.units import MAX_COUNT
from streamgen.kernels.typed import events, state
from streamgen.models.base import Setup, Source
from streamgen.models.graph.model import Graph
from streamgen.models.graph.samplers import make_sampler
from streamgen.models.graph.storage import EdgeStorage, NodeStorage
from streamgen.models.graph.tables import MAX_TYPES, EdgeTable
from streamgen.models.growth.counts import Counts

log = logging.getLogger(__name__)

_STEPS = 1 << 18
# Each type may have two tasks from the start, and a few more while adds are borrowed.
_MOST_TASKS = 16 * MAX_TYPES
# A new graph may skip a few events while its first nodes arrive. That is not worth a warning.
_SKIPS_WORTH_A_WARNING = 100


class GraphSource(Source):
    """`position` counts events. `nodes` and `edges` count the adds of all types."""

    def __init__(self, model: Graph, setup: Setup) -> None:
        self._model, self._setup = model, setup
        self._graphs = np.zeros(1, state.GRAPH)
        self._graph = graph = self._graphs[0]
        graph["key"] = stage_key(setup.seed, "graph")
        graph["node_limit"], graph["edge_limit"] = setup.nodes or MAX_COUNT, setup.edges or MAX_COUNT
        graph["stuck"] = graph["next_kind"] = graph["mechanism"] = graph["source"] = state.NONE
        self._nodes = np.zeros(len(model.node_tables), state.NODE_TYPE)
        self._edges = np.zeros(len(model.edge_tables), state.EDGE_TYPE)
        self._node_storage = {
            name: NodeStorage(name, table, record, setup.memory)
            for (name, table), record in zip(model.node_tables.items(), self._nodes, strict=True)
        }
        self._sides = np.zeros((len(model.edge_tables), 2), state.SIDE)
        self._each_tables = [Counts.of(table.each) for table in model.edge_tables.values()]
        self._edge_storage = [self._edge_type(*each) for each in enumerate(model.edge_tables.values())]
        for nodes in self._node_storage.values():
            nodes.allocate()
        for end, word in enumerate(("source", "target")):
            self._sides["stride"][:, end] = self._nodes["stride"][self._edges[f"{word}_type"]]
        self._kinds = self._mix()
        self._tasks = self._first_tasks()
        self._warned = np.zeros(len(self._kinds), bool)
        self._out = np.empty((6, 0), np.int64)

    def fill(self, src: Longs, dst: Longs) -> int:
        self._out = out = np.empty((6, len(src)), np.int64)
        graph, filled, turns = self._graph, 0, self._graph["turns"]
        tables = (self._kinds, self._nodes, self._edges)
        # Room is made only for the next event, so a failure comes after every event before it.
        while True:
            try:
                self._make_room()
            except RunError:
                if filled:
                    break
                raise
            filled = events.fill_events(self._graphs, self._tasks, *tables, out, filled, _STEPS)
            if not graph["needs_room"] or filled == len(src):
                break
        if not filled and graph["turns"] - turns > _STEPS // 2:
            raise RunError(
                f"{self._skipped(self._kinds['skipped'].argmax())}, and no other event is left to make"
            )
        src[:filled], dst[:filled] = out[events.SRC, :filled], out[events.DST, :filled]
        self.position += filled
        self.nodes, self.edges, self.finished = (
            int(graph["nodes"]),
            int(graph["edges"]),
            bool(graph["finished"]),
        )
        self._warn_of_skips()
        return filled

    def envelope(self, count: int) -> dict[str, Longs]:
        rows = {"id": events.ID, "type": events.TYPE, "op": events.OP, "version": events.VERSION}
        return {name: self._out[row, :count] for name, row in rows.items()}

    def _make_room(self) -> None:
        if (stuck := int(self._graph["stuck"])) != state.NONE:
            raise RunError(
                f"edge.{list(self._model.edge_tables)[stuck]}.simple: after {self._edges['adds'][stuck]:,} edges, "
                "no pair that is free can be found. Give its ends more nodes, give it deletes, or drop simple"
            )
        if self._graph["needs_room"]:
            for nodes in self._node_storage.values():
                nodes.make_room()
            for edges in self._edge_storage:
                edges.make_room()
            self._graph["needs_room"] = False

    def _edge_type(self, index: int, table: EdgeTable) -> EdgeStorage:
        record, names, each = self._edges[index], list(self._node_storage), self._each_tables[index]
        record["source_type"], record["target_type"] = names.index(table.from_), names.index(table.to)
        record["repeat"], record["reply"], record["closure"] = np.cumsum(
            [table.repeat, table.reply, table.closure]
        )
        if table.each:
            record["each_least"], record["each_length"] = each.least, len(each.cumulative)
            record["each_table"] = each.cumulative.ctypes.data
        ends = [self._model.node_tables[name] for name in (table.from_, table.to)]
        record["can_get_room"] = bool(table.deletes or ends[0].adds or ends[1].adds)
        sources, targets = self._node_storage[table.from_], self._node_storage[table.to]
        record["sides"] = self._sides[index].ctypes.data
        for end, (word, nodes, choice) in enumerate(
            (("source", sources, table.source), ("target", targets, table.target))
        ):
            side, name = self._sides[index, end], list(self._model.edge_tables)[index]
            side["key"] = stage_key(self._setup.seed, f"graph/{name}/{word}")
            side["nodes"] = self._nodes[record[f"{word}_type"] :].ctypes.data
            nodes.samplers.append(make_sampler(choice, side, nodes, self._setup.memory))
        return EdgeStorage(table, record, self._sides[index], sources, targets, self._setup.memory)

    def _mix(self) -> NDArray[Any]:
        kinds: list[tuple[float, int, int, int, int, int]] = []
        for records, tables, add in (
            (self._nodes, list(self._model.node_tables.values()), state.ADD_NODE),
            (self._edges, list(self._model.edge_tables.values()), state.ADD_EDGE),
        ):
            for index, table in enumerate(tables):
                records["add_kind"][index] = len(kinds) if table.adds else state.NONE
                weights = enumerate((table.adds, table.deletes, table.updates))
                kinds += [(weight, add + op, index, 0, 0, 0) for op, weight in weights if weight]
        mix = np.array(kinds, state.KIND)
        mix["share"] /= sum(kind[0] for kind in kinds) or 1
        mix["stride"] = np.rint(mix["share"] * state.WHOLE_SHARE)
        return mix

    def _first_tasks(self) -> NDArray[Any]:
        """The initial nodes of every type, then their `each` edges, then the initial edges."""
        nodes, edges = list(self._model.node_tables.values()), list(self._model.edge_tables.values())
        listed = [(state.INITIAL_NODE, index, state.NONE, table.initial) for index, table in enumerate(nodes)]
        for index, source in enumerate(self._edges["source_type"].tolist()):
            if edges[index].each:
                listed.append((state.PLAN_EACH, index, self._nodes["slots"][source], nodes[source].initial))
        listed += [(state.ADD_EDGE, index, state.NONE, table.initial) for index, table in enumerate(edges)]
        listed = [task for task in reversed(listed) if task[-1]]
        tasks = np.zeros(_MOST_TASKS, state.TASK)
        tasks[: len(listed)], self._graph["tasks"] = listed, len(listed)
        return tasks

    def _warn_of_skips(self) -> None:
        for index in np.flatnonzero((self._kinds["skipped"] > _SKIPS_WORTH_A_WARNING) & ~self._warned):
            self._warned[index] = True
            log.warning("%s, so the mix has fewer than asked", self._skipped(index))

    def _skipped(self, kind: Any) -> str:
        action, type = self._kinds[["action", "type"]][kind].item()
        why = "every pair is joined" if action == state.ADD_EDGE else "no edge is left"
        return f"edge.{list(self._model.edge_tables)[type]}.{OPS[action % 3]}s: these are skipped while {why}"
