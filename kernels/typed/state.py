"""What a typed graph's kernel keeps: a record for each type, with the addresses of the type's arrays.

A node's data is at its slot. Where a type has no deletes, the slot is the id. Otherwise slots are used again,
after a sweep has removed every mention of their dead nodes, and slot 0 stands for any node that is gone.
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from streamgen.kernels.core.jit import inline
from streamgen.kernels.core.machine import load_long, store_long
from streamgen.kernels.core.rng import random_bits

# What a task does. The first six are the kinds of event: 3 for an edge, plus the stored value of `op`.
ADD_NODE, DELETE_NODE, UPDATE_NODE, ADD_EDGE, DELETE_EDGE, UPDATE_EDGE = range(6)
# A node of the starting population; and choosing how many `each` edges the nodes from `slot` on get.
INITIAL_NODE, PLAN_EACH = 6, 7
NONE = -1
# The id in a slot that holds no living node.
DEAD = -1


def _longs(*names: str) -> list[tuple[str, Any]]:
    return [(name, np.int64) for name in names]


GRAPH = np.dtype(
    [
        ("key", np.uint64),
        *_longs("draws", "turns", "tasks", "nodes", "edges", "node_limit", "edge_limit", "finished"),
        ("needs_room", np.int64),  # set when Python must grow or sweep something before the next event
        ("stuck", np.int64),  # the edge type that can find no new pair, or NONE
        # The edge being drawn, since a sampler may need room halfway through.
        *_longs("mechanism", "source", "sources_tried", "pairs_tried"),
    ]
)
TASK = np.dtype(_longs("action", "type", "slot", "remaining"))
# One kind of event in the mix, such as the updates of one type.
KIND = np.dtype([("share", np.float64), *_longs("action", "type", "turns", "skipped")])
NODE_TYPE = np.dtype(
    [
        *_longs("adds", "living", "unswept", "add_kind", "slots", "capacity", "free_count"),
        # Addresses, or 0 where the type needs no such array. `members` lists the living slots.
        *_longs("ids", "versions", "members", "free"),
    ]
)
EDGE_TYPE = np.dtype(
    [
        *_longs("source_type", "target_type", "source_side", "target_side", "adds", "add_kind"),
        # The cumulative shares of the three contact mechanisms.
        *[(name, np.float64) for name in ("repeat", "reply", "closure")],
        *_longs("out_rows", "in_rows", "each_least", "each_table", "each_length"),
        *_longs("pairs", "pairs_length", "pair_count"),
        ("has_dead_pairs", np.int64),
        ("needs_sweep", np.int64),
        ("can_get_room", np.int64),  # whether a simple type that is full may have a free pair later
        # The edges that may be updated or deleted, oldest first: (slots, id, version) from `first` to `end`.
        *_longs("store", "first", "end", "capacity"),
    ]
)
# One end of an edge type that is drawn by weight. It has the sampler and the law of the same index.
SIDE = np.dtype([*_longs("node_type", "edge_type", "ages"), ("gamma", np.float64)])
STORED_WORDS = 3


@inline
def next_bits(graph: Any) -> np.uint64:
    graph.draws += 1
    return random_bits(graph.key, graph.draws)


@inline
def get(address: int, index: int) -> int:
    return load_long(address + 8 * index)


@inline
def store(address: int, index: int, value: int) -> None:
    store_long(address + 8 * index, value)


@inline
def id_of(nodes: Any, slot: int) -> int:
    return get(nodes.ids, slot) if nodes.ids else slot


@inline
def member(nodes: Any, index: int) -> int:
    """The slot of one of the living nodes."""
    return get(nodes.members, index) if nodes.ids else index


def _array_view(element: Any) -> Any:
    """Numba's own `carray` needs the runtime that kernels do without."""
    kind = types.Array(element, 1, "C")

    def view(_typing: Any, address: Any, length: Any) -> Any:
        def emit(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
            array, size = context.make_array(kind)(context, builder), context.get_constant(types.intp, 8)
            data = builder.inttoptr(args[0], array.data.type)
            context.populate_array(
                array, data=data, shape=[args[1]], strides=[size], itemsize=size, meminfo=None
            )
            return array._getvalue()

        return kind(types.int64, types.int64), emit

    return intrinsic(view)


longs_at, doubles_at = _array_view(types.int64), _array_view(types.float64)
