"""The loop of a typed graph: the mix picks a kind of event, and a stack of tasks carries it out.

An event that lacks a node first borrows that node's add from later in the mix. One that cannot happen at all,
such as a delete where no edge is left, is skipped and counted.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.core.jit import inline, kernel, outline, spliced
from streamgen.kernels.core.machine import load_long, select, store_long
from streamgen.kernels.core.pairs import remove_pair
from streamgen.kernels.core.rng import below, from_cumulative
from streamgen.kernels.core.views import doubles_at, get, longs_at, store
from streamgen.kernels.typed.ends import attempt_edge, enter, join, leave
from streamgen.kernels.typed.state import (
    ADD_EDGE,
    ADD_NODE,
    DEAD,
    DELETE_EDGE,
    DELETE_NODE,
    INITIAL_NODE,
    NONE,
    PLAN_EACH,
    STORED_WORDS,
    WHOLE_SHARE,
    id_of,
    member,
    next_bits,
)

# The rows of `out`.
SRC, DST, ID, TYPE, OP, VERSION = range(6)
# Dead nodes are swept once they outnumber both this and the living ones.
LEAST_SWEEP = 1024
MOST_PAIRS_TRIED = 2_000_000
PAIRS_LOAD = 0.7


@kernel
def fill_events(
    graphs: NDArray[Any],
    tasks: NDArray[Any],
    kinds: NDArray[Any],
    nodes: NDArray[Any],
    edges: NDArray[Any],
    out: NDArray[np.int64],
    filled: int,
    steps: int,
) -> int:
    """Write events from column `filled` on, until `out` is full, the steps are spent or room is needed."""
    graph = graphs[0]
    for _ in range(steps):
        if graph.needs_room or graph.finished or graph.stuck != NONE:
            break
        # The `each` edges of the last node still come, as the rest of its step.
        in_step = graph.tasks > 0 and tasks[graph.tasks - 1].slot != NONE
        at_limit = graph.edges >= graph.edge_limit or (graph.nodes >= graph.node_limit and not in_step)
        graph.finished = at_limit or not (graph.tasks or len(kinds))
        if graph.finished or filled == out.shape[1]:
            break
        if not graph.tasks:
            _take_turn(graph, tasks, kinds)
        task = tasks[graph.tasks - 1]
        action, type = task.action, task.type
        if action == PLAN_EACH:
            _plan_each(graph, tasks, kinds, nodes, edges[type])
            continue
        if action in (ADD_NODE, INITIAL_NODE):
            made = _add_node(graph, tasks, nodes[type], edges, out, filled)
        elif action < ADD_EDGE:
            made = _change_node(graph, tasks, kinds, nodes[type], edges, out, filled)
        elif action == ADD_EDGE:
            made = _add_edge(graph, tasks, kinds, nodes, edges[type], out, filled)
        else:
            made = _change_edge(graph, tasks, kinds, nodes, edges[type], out, filled)
        out[TYPE, filled] = type + len(nodes) * (ADD_EDGE <= action < INITIAL_NODE)
        out[OP, filled] = action % 3
        filled += made
    return filled


@inline
def _take_turn(graph: Any, tasks: NDArray[Any], kinds: NDArray[Any]) -> None:
    """The kind that is furthest behind its share goes next, give or take a few turns.

    Without that, the kinds would alternate like clockwork, and a planted edge would break the pattern.
    It is chosen a turn ahead, so that the processor need not wait for the choice.
    """
    if graph.next_kind == NONE:
        graph.next_kind = _furthest_behind(graph, kinds)
    _begin(graph, tasks, kinds[graph.next_kind])
    graph.next_kind = _furthest_behind(graph, kinds)


@inline
def _furthest_behind(graph: Any, kinds: NDArray[Any]) -> int:
    chosen, furthest, bits = 0, -(2**63), next_bits(graph)
    # In 64ths of a turn, so that a byte spans four. The products wrap around, and their difference is still right.
    earliest = np.uint64(64 * (graph.turns - 1))
    for index, kind in enumerate(kinds):
        due = np.uint64(kind.stride) * (earliest + (bits & np.uint64(255)))
        behind = int(np.int64(due - np.uint64(kind.turns) * np.uint64(64 * WHOLE_SHARE)))
        chosen, furthest = select(behind > furthest, index, chosen), max(behind, furthest)
        bits = bits >> np.uint64(8) | bits << np.uint64(56)
    return chosen


@inline
def _begin(graph: Any, tasks: NDArray[Any], kind: Any) -> None:
    graph.next_kind = NONE
    kind.turns += 1
    graph.turns += 1
    _push(graph, tasks, kind.action, kind.type, NONE, 1)


@inline
def _push(graph: Any, tasks: NDArray[Any], action: int, type: int, slot: int, remaining: int) -> None:
    task = tasks[graph.tasks]
    task.action, task.type, task.slot, task.remaining = action, type, slot, remaining
    graph.tasks += 1


@inline
def _done_once(graph: Any, task: Any) -> None:
    task.remaining -= 1
    graph.tasks -= task.remaining == 0


@outline
def _skip(graph: Any, task: Any, kinds: NDArray[Any]) -> None:
    for kind in kinds:
        kind.skipped += kind.action == task.action and kind.type == task.type
    graph.tasks -= 1


@inline
def _write(out: NDArray[np.int64], column: int, src: int, dst: int, id: int, version: int) -> None:
    out[SRC, column], out[DST, column], out[ID, column], out[VERSION, column] = src, dst, id, version


@inline
def _borrows_node(
    graph: Any, tasks: NDArray[Any], kinds: NDArray[Any], nodes: NDArray[Any], edge: Any
) -> bool:
    """Begin the add of a node, if the edge type lacks one. The graph's checks ensure that the type has adds."""
    sources, targets = nodes[edge.source_type], nodes[edge.target_type]
    if sources.living and targets.living > (edge.source_type == edge.target_type):
        return False
    _begin(graph, tasks, kinds[targets.add_kind if sources.living else sources.add_kind])
    return True


@outline
def _add_node(
    graph: Any,
    tasks: NDArray[Any],
    nodes: Any,
    edges: NDArray[Any],
    out: NDArray[np.int64],
    column: int,
) -> bool:
    task = tasks[graph.tasks - 1]
    type, brings_edges = task.type, task.action == ADD_NODE
    _done_once(graph, task)
    if nodes.free_count:
        nodes.free_count -= 1
        slot = get(nodes.free, nodes.free_count)
    else:
        slot = nodes.slots
        nodes.slots += 1
        graph.needs_room |= nodes.slots == nodes.capacity
    if nodes.ids:
        store_long(nodes.ids + nodes.stride * slot, nodes.adds)
        store(nodes.members, nodes.living, slot)
    _write(out, column, nodes.adds, nodes.adds, nodes.adds, 0)
    nodes.adds += 1
    nodes.living += 1
    graph.nodes += 1
    for index in range(len(edges) - 1, -1, -1):
        enter(graph, edges[index], type, slot)
        if brings_edges and edges[index].each_length and edges[index].source_type == type:
            _push(graph, tasks, PLAN_EACH, index, slot, 1)
    return True


@outline
def _change_node(
    graph: Any,
    tasks: NDArray[Any],
    kinds: NDArray[Any],
    nodes: Any,
    edges: NDArray[Any],
    out: NDArray[np.int64],
    column: int,
) -> bool:
    if not nodes.living:
        _begin(graph, tasks, kinds[nodes.add_kind])
        return False
    graph.tasks -= 1
    task, index = tasks[graph.tasks], below(next_bits(graph), nodes.living)
    slot = member(nodes, index)
    node = id_of(nodes, slot)
    version = load_long(nodes.versions + nodes.stride * slot) if nodes.versions else 0
    if task.action == DELETE_NODE:
        nodes.living -= 1
        nodes.unswept += 1
        store(nodes.members, index, member(nodes, nodes.living))
        store_long(nodes.ids + nodes.stride * slot, DEAD)
        for edge in edges:
            leave(edge, task.type, slot)
        graph.needs_room |= nodes.unswept > max(nodes.living, LEAST_SWEEP)
    else:
        version += 1
        store_long(nodes.versions + nodes.stride * slot, version)
    _write(out, column, node, node, node, version)
    return True


@outline
def _plan_each(graph: Any, tasks: NDArray[Any], kinds: NDArray[Any], nodes: NDArray[Any], edge: Any) -> None:
    if _borrows_node(graph, tasks, kinds, nodes, edge):
        return
    task = tasks[graph.tasks - 1]
    type, slot = task.type, task.slot
    task.slot += 1
    _done_once(graph, task)
    count = edge.each_least + from_cumulative(next_bits(graph), doubles_at(edge.each_table, edge.each_length))
    if edge.pairs:
        count = min(count, nodes[edge.target_type].living - (edge.source_type == edge.target_type))
    if count:
        _push(graph, tasks, ADD_EDGE, type, slot, count)


@spliced
def _add_edge(
    graph: Any,
    tasks: NDArray[Any],
    kinds: NDArray[Any],
    nodes: NDArray[Any],
    edge: Any,
    out: NDArray[np.int64],
    column: int,
) -> bool:
    task = tasks[graph.tasks - 1]
    if _borrows_node(graph, tasks, kinds, nodes, edge):
        return False
    sources, targets = nodes[edge.source_type], nodes[edge.target_type]
    if edge.pairs and edge.pair_count >= sources.living * (
        targets.living - (edge.source_type == edge.target_type)
    ):
        if edge.has_dead_pairs:
            edge.needs_sweep = graph.needs_room = True
        elif edge.can_get_room and len(kinds):
            _skip(graph, task, kinds)
        else:
            graph.stuck = task.type
        return False
    target = attempt_edge(graph, edge, task.slot)
    if target == NONE:
        if graph.pairs_tried > MOST_PAIRS_TRIED:
            graph.stuck = task.type
        return False

    source = graph.source
    _write(out, column, id_of(sources, source), id_of(targets, target), edge.adds, 0)
    if edge.store:
        for word, value in enumerate((source << 32 | target, edge.adds, 0)):
            store(edge.store, STORED_WORDS * edge.end + word, value)
        edge.end += 1
        graph.needs_room |= edge.end == edge.capacity
    if edge.pairs:
        edge.pair_count += 1
        graph.needs_room |= edge.pair_count >= PAIRS_LOAD * edge.pairs_length
    join(graph, edge, source, target)
    graph.edges += 1
    _done_once(graph, task)
    return True


@outline
def _change_edge(
    graph: Any,
    tasks: NDArray[Any],
    kinds: NDArray[Any],
    nodes: NDArray[Any],
    edge: Any,
    out: NDArray[np.int64],
    column: int,
) -> bool:
    """A delete takes the oldest living edge, and an update any of them."""
    task = tasks[graph.tasks - 1]
    while edge.first < edge.end and DEAD in _ends(nodes, edge, edge.first):
        edge.first += 1
    if edge.first == edge.end:
        # The add is borrowed only while that keeps the mix true.
        if (
            edge.add_kind != NONE
            and kinds[edge.add_kind].turns < kinds[edge.add_kind].share * graph.turns + 1
        ):
            _begin(graph, tasks, kinds[edge.add_kind])
        else:
            _skip(graph, task, kinds)
        return False
    deletes = task.action == DELETE_EDGE
    index = edge.first if deletes else edge.first + below(next_bits(graph), edge.end - edge.first)
    source, target = _ends(nodes, edge, index)
    if DEAD in (source, target):
        return False
    stored = longs_at(edge.store + 8 * STORED_WORDS * index, STORED_WORDS)
    stored[2] += not deletes
    edge.first += deletes
    if deletes and edge.pairs:
        remove_pair(longs_at(edge.pairs, edge.pairs_length), stored[0] >> 32, stored[0] & 0xFFFFFFFF)
        edge.pair_count -= 1
    _write(out, column, source, target, stored[1], stored[2])
    graph.tasks -= 1
    return True


@inline
def _ends(nodes: NDArray[Any], edge: Any, index: int) -> tuple[int, int]:
    slots = get(edge.store, STORED_WORDS * index)
    return id_of(nodes[edge.source_type], slots >> 32), id_of(nodes[edge.target_type], slots & 0xFFFFFFFF)
