"""The state of the contacts model, and how a new node and an edge change it."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.contacts import books
from streamgen.kernels.contacts.pools import join, leave
from streamgen.kernels.core.jit import inline, kernel, outline
from streamgen.kernels.core.pairs import add_pair

SENDERS, RECEIVERS = range(2)
EVERYONE = -1  # in place of a community
HISTORY = 1 << 18  # the edges that a lag can reach

STATE = np.dtype(
    [
        ("key", np.uint64),
        ("gaps_key", np.uint64),
        ("edges", np.int64),
        ("nodes", np.int64),
        ("node_limit", np.int64),
        ("first_edge", np.int64),  # the edges of the starting graph
        ("first_node", np.int64),  # its nodes
        ("streak_length", np.int64),  # edges in a row from the last sender
        ("opened", np.int64),  # whether the last edge left its sender waiting for a first reply
        ("habit_span", np.int64),  # the edges for which a node stays active, on average, up to HISTORY
        ("books", np.int64),  # the address of a ring of address books
        ("books_mask", np.int64),
        # The model's options, under their own names.
        *((name, np.int64) for name in ("active", "communities", "bipartite", "launch")),
        *((name, np.float64) for name in ("rush", "streak", "recent", "turns", "trending", "dormant")),
        *((name, np.float64) for name in ("mixing", "sender_lag", "turn_lag", "receiver_lag", "tail")),
        *((name, np.float64) for name in ("lag_spread", "silent", "habit")),
        # By side.
        ("spread", np.float64, (2,)),
        ("scale", np.float64, (2,)),  # of the weights, which changes only the speed of a draw
        ("aging", np.float64, (2,)),
        ("period", np.int64, (2,)),  # the weights come round again after this many nodes
        ("stride", np.int64, (2,)),
        ("prompt_chance", np.float64),  # that the next edge answers one that opens a pair
        # Running sums of shares, prompt replies apart: of the three kinds of new node, and of repeats, replies
        # and closures among the other edges.
        ("new_shares", np.float64, (3,)),
        ("old_shares", np.float64, (3,)),
        # During the launch, the rush adds rush_height / (rush_delay + edges) to the pace of new nodes.
        ("rush_height", np.float64),
        ("rush_delay", np.float64),
    ]
)


class World(NamedTuple):
    states: NDArray[Any]  # one STATE
    history: NDArray[np.uint32]  # a ring of the latest edges' senders and receivers
    pools: NDArray[Any]  # for everyone and then for each community, one for each side
    members: NDArray[Any]
    rank_weights: NDArray[np.float64]  # running sums, from 0
    pairs: NDArray[np.int64]  # empty unless the graph is simple


@inline
def is_active(state: Any, node: int) -> bool:
    return node >= max(state.nodes - state.active, 0)


@inline
def is_silent(state: Any, node: int) -> bool:
    """Whether it is among the lightest senders. The nodes of a starting graph got their weights otherwise."""
    return (
        state.silent > 0 and node >= state.first_node and _outweighed(state, SENDERS, node) > 1 - state.silent
    )


@inline
def _outweighed(state: Any, side: int, place: int) -> float:
    """By what share of the nodes. It is evenly spread, or the luck of a seed would decide the size of the hubs."""
    return (place * state.stride[side] % state.period[side] + 0.5) / state.period[side]


@inline
def book_of(state: Any, node: int) -> int:
    return state.books + (node & state.books_mask) * books.BOOK_BYTES


@inline
def community_of(state: Any, node: int) -> np.int64:
    return np.int64(np.uint32(node) % np.uint32(state.communities))


@inline
def pool_of(world: World, community: int, side: int) -> Any:
    return world.pools[np.uint64(2 * (community + 1) + side)]


@inline
def earlier_end(world: World, lag: int, side: int) -> np.int64:
    """The sender or the receiver of the edge `lag` places back."""
    return np.int64(world.history[np.uint64(2 * ((world.states[0].edges - lag) & (HISTORY - 1)) + side)])


@outline
def add_node(world: World, side: int, quantile: float) -> int:
    """Add a node, and retire the oldest if too many are active. Only a bipartite graph heeds `side`.

    `quantile` is the share of nodes that weigh more. If it is 0, the node takes the next of a sequence.
    """
    state = world.states[0]
    node = state.nodes
    state.nodes += 1
    books.clear(book_of(state, node))
    for each in range(2):
        if node >= state.active:
            oldest = node - state.active
            leave(pool_of(world, EVERYONE, each), world.members, oldest)
            leave(pool_of(world, community_of(state, oldest), each), world.members, oldest)
        if each == side or not state.bipartite:
            everyone = pool_of(world, EVERYONE, each)
            level = -math.log(quantile or _outweighed(state, each, everyone.joined))
            weight = state.scale[each] * math.exp(state.spread[each] * (math.log(level) + state.tail * level))
            join(everyone, world.members, node, weight)
            if state.communities > 1:
                join(pool_of(world, community_of(state, node), each), world.members, node, weight)
    return node


@inline
def add_edge(world: World, sender: int, receiver: int) -> None:
    state = world.states[0]
    books.fetch(book_of(state, receiver))
    state.streak_length = state.streak_length * (sender == earlier_end(world, 1, SENDERS)) + 1
    place = np.uint64(2 * (state.edges & (HISTORY - 1)))
    world.history[place], world.history[place + np.uint64(1)] = sender, receiver
    state.edges += 1
    if is_active(state, sender):
        books.note_sent(book_of(state, sender), receiver)
    if is_active(state, receiver):
        books.note_received(book_of(state, receiver), sender)


@kernel
def take_in_nodes(world: World, sides: NDArray[np.int64], quantiles: NDArray[np.float64]) -> None:
    for index in range(len(sides)):
        add_node(world, sides[index], quantiles[index])


@kernel
def take_in_edges(world: World, src: NDArray[np.int64], dst: NDArray[np.int64]) -> None:
    for index in range(len(src)):
        if src[index] != dst[index]:
            add_edge(world, src[index], dst[index])


@kernel
def keep_pairs(old: NDArray[np.int64], new: NDArray[np.int64], oldest: int) -> int:
    """Count the pairs whose sender is no older than `oldest`, and copy them unless `new` is empty."""
    kept = 0
    for code in old:
        sender, receiver = (~code >> 32) & 0xFFFFFFFF, ~code & 0xFFFFFFFF
        if code and sender >= oldest:
            kept += len(new) == 0 or add_pair(new, sender, receiver)
    return kept
