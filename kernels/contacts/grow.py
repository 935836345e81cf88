"""How the contacts model chooses an edge: first its kind, and then two ends that fit the kind.

A try that finds no such ends is made again, so that each kind keeps its share.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.contacts import books, ends
from streamgen.kernels.contacts.ends import NOBODY, chance
from streamgen.kernels.contacts.world import (
    EVERYONE,
    RECEIVERS,
    SENDERS,
    World,
    add_edge,
    add_node,
    book_of,
    community_of,
    earlier_end,
    is_active,
    is_silent,
)
from streamgen.kernels.core.jit import inline, kernel
from streamgen.kernels.core.pairs import add_pair
from streamgen.kernels.core.rng import random_bits, unit

NEW_SENDER, NEW_RECEIVER, NEW_PAIR, REPEAT, REPLY, CLOSURE, STRANGER = range(7)
# Eager tries keep to a streak, or reply only to a recent edge.
# Strict ones keep to the kind, the community and a habit.
_EAGER_TRIES, _STRICT_TRIES, _TRIES = 4, 24, 48
# An edge owns some random numbers for itself, and as many for each try.
_KIND, _MIXING, _LAST_RESORT, _HABIT = 0, 1, 2, 4
_TURN, _SENDER, _RECEIVER, _DRAWS_A_TRY = 0, 1, 4, 8
_DRAWS_AN_EDGE = (1 + _TRIES) * _DRAWS_A_TRY


@kernel
def grow(world: World, src: NDArray[np.int64], dst: NDArray[np.int64]) -> int:
    state = world.states[0]
    for index in range(len(src)):
        if state.nodes >= state.node_limit:
            return index
        sender, receiver = _next_ends(world)
        add_edge(world, sender, receiver)
        src[index], dst[index] = sender, receiver
    return len(src)


@inline
def _next_ends(world: World) -> tuple[int, int]:
    state = world.states[0]
    draw = state.edges * _DRAWS_AN_EDGE
    # Bursty arrivals read the same number, so streaks get the shortest gaps, and prompt replies the next.
    gap = unit(random_bits(state.gaps_key, state.edges - state.first_edge))
    if (state.streak <= gap) & (gap < state.streak + state.opened * state.prompt_chance):
        state.opened = False
        sender, receiver = earlier_end(world, 1, RECEIVERS), earlier_end(world, 1, SENDERS)
        if (
            is_active(state, min(sender, receiver))
            and not is_silent(state, sender)
            and _claim(world, sender, receiver)
        ):
            return sender, receiver
    kind = _kind(state, chance(state, draw + _KIND))
    local = state.communities > 1 and chance(state, draw + _MIXING) >= state.mixing
    habit = (kind == REPEAT) & (gap >= state.streak) & (chance(state, draw + _HABIT) < state.habit)
    for attempt in range(_TRIES if kind != NEW_PAIR else 0):
        if attempt == _STRICT_TRIES:
            kind, local = (kind if kind < REPEAT else STRANGER), False
        eager, own = attempt < _EAGER_TRIES, draw + (1 + attempt) * _DRAWS_A_TRY
        if habit and attempt < _STRICT_TRIES:
            sender, receiver = ends.habitual_pair(world, own)
        else:
            sender, receiver = _try(world, own, kind, local, eager, eager and gap < state.streak)
        if min(sender, receiver) > NOBODY and _claim(world, sender, receiver):
            state.opened = (kind != REPEAT) & (kind != REPLY)
            if kind < REPEAT:
                add_node(world, SENDERS if kind == NEW_SENDER else RECEIVERS, 0.0)
            return sender, receiver
    # No pair is within reach, as at the very start, so the graph grows.
    sender = NOBODY if kind == NEW_PAIR else ends.by_weight(world, draw + _LAST_RESORT, EVERYONE, SENDERS)
    receiver = add_node(world, RECEIVERS, 0.0)
    if sender == NOBODY:
        sender = add_node(world, SENDERS, 0.0)
    state.opened = _claim(world, sender, receiver)
    return sender, receiver


@inline
def _claim(world: World, sender: int, receiver: int) -> bool:
    """Whether the edge is allowed. If so, a simple graph's pairs now hold it."""
    return len(world.pairs) == 0 or add_pair(world.pairs, sender, receiver)


@inline
def _kind(state: Any, level: float) -> int:
    new = state.new_shares[2]
    if state.edges < state.launch:
        new = min(new * (1.0 - state.rush + state.rush_height / (state.rush_delay + state.edges)), 1.0)
    if level < new:
        level *= state.new_shares[2] / new
        return NEW_SENDER + (level >= state.new_shares[0]) + (level >= state.new_shares[1])
    level, old, shares = level - new, 1.0 - new, state.old_shares
    return REPEAT + (level >= old * shares[0]) + (level >= old * shares[1]) + (level >= old * shares[2])


@inline
def _try(world: World, draw: int, kind: int, local: bool, eager: bool, streak: bool) -> tuple[int, int]:
    state, newcomer = world.states[0], world.states[0].nodes
    if state.bipartite and kind == REPEAT and not streak and chance(state, draw + _TURN) < state.turns:
        # A receiver cannot take a turn, so it hears again from one of its senders, other than the last.
        receiver = ends.if_active(state, ends.recent_edge(world, draw + _RECEIVER, state.turn_lag)[1])
        return ends.waiting_contact(world, draw + _SENDER, receiver, 1), receiver
    sender, prompter = newcomer, NOBODY
    if kind != NEW_SENDER:
        community = community_of(state, newcomer) if local and kind == NEW_RECEIVER else EVERYONE
        sender, prompter = ends.draw_sender(world, draw + _SENDER, community, kind == REPLY, streak)
        if is_silent(state, sender):
            sender = NOBODY
    if sender == NOBODY or kind == NEW_RECEIVER:
        return sender, newcomer
    draw, book = draw + _RECEIVER, book_of(state, sender)
    books.fetch(book)
    if prompter != NOBODY and (
        (kind == REPEAT and books.knows(book, prompter)) or (kind == REPLY and books.owes(book, prompter))
    ):
        return sender, prompter
    if kind == REPEAT:
        # A streak is one message to several receivers, so it passes over those that have it already.
        return sender, ends.known_contact(world, draw, sender, state.streak_length * streak)
    if kind == REPLY:
        return sender, NOBODY if eager and not streak else ends.waiting_contact(world, draw, sender, 0)
    if kind == CLOSURE:
        receiver = sender
        for step in range(2 + state.bipartite):
            if receiver != NOBODY:
                receiver = ends.any_contact(world, draw + step, receiver)
    else:
        receiver = ends.draw_stranger(world, draw, community_of(state, sender) if local else EVERYONE)
    if kind != NEW_SENDER and (
        receiver == sender or books.knows(book, receiver) or books.owes(book, receiver)
    ):
        receiver = NOBODY
    return sender, receiver
