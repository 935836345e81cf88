"""What a typed graph's kernel keeps: a record for each type, with the addresses of the type's arrays.

A node's data is one row of its type's table, so that it is on one page of memory. The row's number is its slot.
Where a type has no deletes, the slot is the id. Otherwise slots are used again,
after a sweep has removed every mention of their dead nodes, and slot 0 stands for any node that is gone.
"""

from typing import Any

import numpy as np

from streamgen.kernels.core.jit import inline
from streamgen.kernels.core.machine import load_long, prefetch
from streamgen.kernels.core.rng import random_bits
from streamgen.kernels.core.views import get, longs, record_view
from streamgen.kernels.sampling.classes import SAMPLER
from streamgen.kernels.sampling.weights import LAW

# What a task does. The first six are the kinds of event: 3 for an edge, plus the stored value of `op`.
ADD_NODE, DELETE_NODE, UPDATE_NODE, ADD_EDGE, DELETE_EDGE, UPDATE_EDGE = range(6)
# A node of the starting population; and choosing how many `each` edges the nodes from `slot` on get.
INITIAL_NODE, PLAN_EACH = 6, 7
NONE = -1
# The id in a slot that holds no living node.
DEAD = -1
# How many trials of an urn are prepared at a time.
BURST = 16

GRAPH = np.dtype(
    [
        ("key", np.uint64),
        *longs("draws", "turns", "tasks", "nodes", "edges", "node_limit", "edge_limit", "finished"),
        ("next_kind", np.int64),  # of the mix, or NONE
        ("needs_room", np.int64),  # set when Python must grow or sweep something before the next event
        ("stuck", np.int64),  # the edge type that can find no new pair, or NONE
        # The edge being drawn, since a sampler may need room halfway through.
        *longs("mechanism", "source", "sources_tried", "pairs_tried"),
        ("plan", np.uint64),  # the random bits that choose its mechanism and its contact
    ]
)
TASK = np.dtype(longs("action", "type", "slot", "remaining"))
# One kind of event in the mix, such as the updates of one type.
KIND = np.dtype([("share", np.float64), *longs("action", "type", "turns", "skipped", "stride")])
# A kind's stride is its share of this.
WHOLE_SHARE = 2**46
NODE_TYPE = np.dtype(
    [
        *longs("adds", "living", "unswept", "add_kind", "slots", "capacity", "free_count"),
        # Addresses, or 0 where the type needs none: of two columns of its table, and of the living and the free slots.
        *longs("ids", "versions", "members", "free"),
        ("stride", np.int64),  # the bytes of a row
    ]
)
EDGE_TYPE = np.dtype(
    [
        *longs("source_type", "target_type", "adds", "add_kind"),
        ("sides", np.int64),  # the address of its two
        # The cumulative shares of the three contact mechanisms.
        *[(name, np.float64) for name in ("repeat", "reply", "closure")],
        *longs("each_least", "each_table", "each_length"),
        *longs("pairs", "pairs_length", "pair_count"),
        ("has_dead_pairs", np.int64),
        ("needs_sweep", np.int64),
        ("can_get_room", np.int64),  # whether a simple type that is full may have a free pair later
        # The edges that may be updated or deleted, oldest first: (slots, id, version) from `first` to `end`.
        *longs("store", "first", "end", "capacity"),
    ]
)
# One end of an edge type. Its nodes are drawn by the exact sampler if their weights age, and else from an urn.
SIDE = np.dtype(
    [
        # Addresses: of its node type's record, and of these, which may be 0: its nodes' contacts, the sampler, its law.
        *longs("nodes", "rows", "sampler", "law"),
        ("stride", np.int64),  # as in its node type
        ("key", np.uint64),
        ("gamma", np.float64),
        # The urn. `degrees` is 0 where all nodes weigh the same, and `degree_sum` is that of the living ones.
        *longs("degrees", "degree_sum", "tickets", "count", "capacity", "needs_refill"),
        ("most_rest", np.int64),  # the unit less one
        # What its proposals range over and weigh, and whether they must be made again.
        *longs("trial", "node_range", "ticket_range", "outgrown"),
        ("mass", np.float64),
        # The coming proposals, in a ring. A slot is NONE until it has been looked up.
        *[(name, np.int64, (4 * BURST,)) for name in ("entries", "slots")],
        ("levels", np.float64, (4 * BURST,)),
    ]
)
SOURCE, TARGET = 0, 1
STORED_WORDS = 3

nodes_at, side_at, sampler_at, law_at = map(record_view, (NODE_TYPE, SIDE, SAMPLER, LAW))


@inline
def next_bits(graph: Any) -> np.uint64:
    graph.draws += 1
    return random_bits(graph.key, graph.draws)


@inline
def id_of(nodes: Any, slot: int) -> int:
    return load_long(nodes.ids + nodes.stride * slot) if nodes.ids else slot


@inline
def member(nodes: Any, index: int) -> int:
    """The slot of one of the living nodes."""
    return get(nodes.members, index) if nodes.ids else index


@inline
def fetch(side: Any, slot: int) -> None:
    """Ask for a node's cache lines early. Waiting for them one by one would take most of the time."""
    nodes = nodes_at(side.nodes, 0)
    if nodes.ids:
        prefetch(nodes.ids + side.stride * slot)
    if side.degrees:
        prefetch(side.degrees + side.stride * slot)
    elif side.sampler:
        prefetch(sampler_at(side.sampler, 0).places + 8 * slot)
    if side.rows:
        prefetch(side.rows + side.stride * slot)
