"""The ways in which the contacts model draws one end of an edge. Each gives `NOBODY` where it fails.

`draw` is the first of the random numbers that a function may read. Its docstring says how many it reads.
"""

from typing import Any

import numpy as np

from streamgen.kernels.contacts import books
from streamgen.kernels.contacts.pools import draw_member
from streamgen.kernels.contacts.world import (
    EVERYONE,
    HISTORY,
    RECEIVERS,
    SENDERS,
    World,
    book_of,
    community_of,
    earlier_end,
    is_active,
    is_silent,
    pool_of,
)
from streamgen.kernels.core.jit import inline
from streamgen.kernels.core.machine import select
from streamgen.kernels.core.rng import below, random_bits, unit

NOBODY = -1
_RANKS_AT_ONCE = 16


@inline
def chance(state: Any, draw: int) -> float:
    return unit(random_bits(state.key, draw))


@inline
def draw_sender(world: World, draw: int, community: int, replies: bool, streak: bool) -> tuple[int, int]:
    """The last sender, an end of a recent edge, or a node by weight. Three numbers.

    Where a receiver takes its turn, the second node is the one that wrote to it.
    """
    state, prompter = world.states[0], NOBODY
    if streak:
        sender = earlier_end(world, 1, SENDERS) if state.edges else NOBODY
    elif replies or chance(state, draw) < state.recent:
        turn = replies | ((chance(state, draw + 1) < state.turns) & (not state.bipartite))
        sender, receiver = recent_edge(world, draw + 2, state.turn_lag if turn else state.sender_lag)
        sender, prompter = select(turn, receiver, sender), select(turn, sender, NOBODY)
    else:
        return by_weight(world, draw + 1, community, SENDERS), NOBODY
    return _if_within(state, sender, community), if_active(state, prompter)


@inline
def draw_stranger(world: World, draw: int, community: int) -> int:
    """A retired node, a recent receiver, or a node by weight. Four numbers."""
    state = world.states[0]
    if community == EVERYONE and state.nodes > state.active and chance(state, draw) < state.dormant:
        return below(random_bits(state.key, draw + 1), state.nodes - state.active)
    if chance(state, draw + 1) < state.trending:
        return _if_within(state, recent_edge(world, draw + 2, state.receiver_lag)[1], community)
    return by_weight(world, draw + 2, community, RECEIVERS)


@inline
def recent_edge(world: World, draw: int, median: float) -> tuple[int, int]:
    """An earlier edge, whose lag is log-logistic: the median, times a power of a random number's odds. One number."""
    state = world.states[0]
    level = chance(state, draw)
    odds = level / (1.0 - level)
    lag = median * (odds * odds if state.lag_spread == 2 else odds**state.lag_spread)
    if lag >= min(state.edges, HISTORY):
        return NOBODY, NOBODY
    return earlier_end(world, np.int64(lag) + 1, SENDERS), earlier_end(world, np.int64(lag) + 1, RECEIVERS)


@inline
def habitual_pair(world: World, draw: int) -> tuple[int, int]:
    """Any edge of the last `habit_span`, so a pair is as likely as it has been busy. One number."""
    state = world.states[0]
    if state.edges == 0:
        return NOBODY, NOBODY
    lag = below(random_bits(state.key, draw), min(state.edges, state.habit_span)) + 1
    sender, receiver = earlier_end(world, lag, SENDERS), earlier_end(world, lag, RECEIVERS)
    return NOBODY if is_silent(state, sender) else if_active(state, sender), if_active(state, receiver)


@inline
def by_weight(world: World, draw: int, community: int, side: int) -> int:
    """Among the youngest nodes, whose share has the median 1 / (1 + aging). Two numbers."""
    state = world.states[0]
    level = chance(state, draw)
    share = (1.0 - level) / (1.0 - level + state.aging[side] * level)
    return draw_member(
        pool_of(world, community, side), world.members, share, random_bits(state.key, draw + 1)
    )


@inline
def known_contact(world: World, draw: int, node: int, passed: int) -> int:
    """One that the node has written to, after passing over the latest few. One number."""
    book = book_of(world.states[0], node)
    rank = _rank(world, draw, passed, books.count_known(book))
    return NOBODY if rank < 0 else if_active(world.states[0], books.known_at(book, rank))


@inline
def waiting_contact(world: World, draw: int, node: int, passed: int) -> int:
    """The same for one that awaits a reply."""
    book = book_of(world.states[0], node)
    rank = _rank(world, draw, passed, books.count_waiting(book))
    return NOBODY if rank < 0 else if_active(world.states[0], books.waiting_at(book, rank))


@inline
def any_contact(world: World, draw: int, node: int) -> int:
    """From the known contacts and then those waiting, as one list. One number."""
    book = book_of(world.states[0], node)
    known = books.count_known(book)
    rank = _rank(world, draw, 0, known + books.count_waiting(book))
    if rank < 0:
        return NOBODY
    contact = books.known_at(book, rank) if rank < known else books.waiting_at(book, rank - known)
    return if_active(world.states[0], contact)


@inline
def if_active(state: Any, node: int) -> int:
    return node if is_active(state, node) else NOBODY


@inline
def _if_within(state: Any, node: int, community: int) -> int:
    return (
        if_active(state, node) if community == EVERYONE or community_of(state, node) == community else NOBODY
    )


@inline
def _rank(world: World, draw: int, first: int, end: int) -> int:
    """From `first` up to `end`, the lowest likeliest. −1 if there is none."""
    if first >= end:
        return -1
    sums, rank = world.rank_weights, 0
    least = sums[np.uint64(first)]
    level = least + chance(world.states[0], draw) * (sums[np.uint64(end)] - least)
    for index in range(1, _RANKS_AT_ONCE + 1):  # without a branch to mispredict
        rank += sums[index] <= level
    while _RANKS_AT_ONCE <= rank < end - 1 and sums[np.uint64(rank + 1)] <= level:
        rank += 1
    return min(rank, end - 1)
