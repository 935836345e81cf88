"""The contacts model's source: it lays out the kernel's memory, and takes in a starting graph."""

import math

import numpy as np

from streamgen.core.errors import RunError, UsageError
from streamgen.core.events import Longs
from streamgen.core.memory import MemoryBudget
from streamgen.core.seeds import stage_key
from streamgen.kernels.contacts import books, pools, world
from streamgen.kernels.contacts.grow import grow
from streamgen.kernels.core.pairs import add_pairs
from streamgen.kernels.sampling.contacts import ROW_BYTES
from streamgen.models.base import Setup, Source
from streamgen.models.contacts.model import Contacts
from streamgen.models.growth.stepped import MAX_NODES
from streamgen.models.initial import InitialGraph

_EDGES_A_CALL = 1 << 16
_TINY = 1e-12
_GOLDEN_SECTION = (math.sqrt(5) - 1) / 2


class ContactsSource(Source):
    def __init__(self, model: Contacts, setup: Setup) -> None:
        self._memory, self._node_limit = setup.memory, setup.nodes
        active = max(model.active, setup.initial.nodes if setup.initial else 0)
        self._books = setup.memory.zeros(_ring(active) * books.BOOK_BYTES + ROW_BYTES, np.uint8)
        ranks = np.arange(1.0, books.KNOWN_SLOTS + books.WAITING_SLOTS + 1)
        self._world = world.World(
            _state(model, setup, active),
            setup.memory.zeros(2 * world.HISTORY, np.uint32),
            *_pools(active, model.communities, setup.memory),
            np.append(0, np.cumsum([rank**-model.recency for rank in ranks.tolist()])),
            np.zeros(2 if model.simple else 0, np.int64),
        )
        self._state = self._world.states[0]
        self._state["books"] = self._books.ctypes.data + -self._books.ctypes.data % ROW_BYTES
        self._state["books_mask"] = _ring(active) - 1
        self._pairs_held = 0
        if setup.initial:
            self._take_in(setup.initial, model.bipartite)

    def fill(self, src: Longs, dst: Longs) -> int:
        wanted = min(len(src), _EDGES_A_CALL)
        if self.nodes >= MAX_NODES - 1:
            raise RunError("stopped at the model's limit of 2^32 nodes")
        self._reserve_pairs(wanted)
        filled = grow(self._world, src[:wanted], dst[:wanted])
        self.position += filled
        self.nodes = int(self._state["nodes"])
        self.finished = self._node_limit is not None and self.nodes >= self._node_limit
        return filled

    def _take_in(self, graph: InitialGraph, bipartite: bool) -> None:
        if bipartite and (both := np.count_nonzero(graph.in_degree * graph.out_degree)):
            raise UsageError(
                f"--bipartite: {both:,} nodes of the starting graph both send and receive; leave the option out"
            )
        ranks = np.argsort(np.argsort(-(graph.in_degree + graph.out_degree), kind="stable"))
        sides = np.where(graph.out_degree > 0, world.SENDERS, world.RECEIVERS)
        world.take_in_nodes(self._world, sides, (ranks + 0.5) / graph.nodes)
        for chunk in graph.chunks():
            src, dst = (np.array(ends, np.int64) for ends in chunk)
            world.take_in_edges(self._world, src, dst)
            self._reserve_pairs(len(src))
            if len(self._world.pairs):
                add_pairs(self._world.pairs, src, dst)
        self.position, self.nodes = graph.edges, graph.nodes
        self._state["first_edge"], self._state["first_node"] = self._state["edges"], graph.nodes

    def _reserve_pairs(self, more: int) -> None:
        """A retired node never sends again, so its pairs are dropped whenever the table fills up."""
        old = self._world.pairs
        if 0 < 0.7 * len(old) < self._pairs_held + more:
            oldest = self.nodes - int(self._state["active"])
            self._pairs_held = world.keep_pairs(old, old[:0], oldest)
            table = self._memory.zeros(_ring(2 * (self._pairs_held + more)), np.int64)
            world.keep_pairs(old, table, oldest)
            self._memory.release(old.nbytes)
            self._world = self._world._replace(pairs=table)
        self._pairs_held += more


def _state(model: Contacts, setup: Setup, active: int) -> np.ndarray:
    states = np.zeros(1, world.STATE)
    state = states[0]
    for name in model.options().keys() & set(world.STATE.names or ()):
        state[name] = getattr(model, name)
    state["key"], state["gaps_key"] = stage_key(setup.seed, "contacts"), stage_key(setup.seed, "gaps")
    state["active"], state["node_limit"] = active, setup.nodes or MAX_NODES - 1
    state["spread"] = model.sender_spread, model.receiver_spread
    state["aging"] = model.sender_aging, model.receiver_aging
    senders, receivers, pairs = model.new_shares
    repeat, reply, closure = model.old_shares
    new, nodes_an_edge = senders + receivers + pairs, senders + receivers + 2 * pairs
    state["habit_span"] = min(round(active / max(nodes_an_edge, _TINY)), world.HISTORY)
    opening = max(1 - repeat - reply, _TINY)
    prompt = min(model.prompt * reply, opening)
    state["prompt_chance"] = prompt / opening
    state["new_shares"] = np.cumsum(model.new_shares) / (1 - prompt)
    state["old_shares"] = np.cumsum([repeat, reply - prompt, closure]) / max(1 - new - prompt, _TINY)
    periods = [active, active]
    if model.bipartite:
        state["dormant"] = 0
        if new:
            periods = [max(round(active * (own + pairs) / nodes_an_edge), 1) for own in (senders, receivers)]
    state["period"], state["stride"] = periods, [_stride(period) for period in periods]
    state["scale"] = [_scale(*side, model.tail) for side in zip(state["spread"], periods, strict=True)]
    if model.launch:
        state["rush_delay"] = delay = rush_delay(model.launch, nodes_an_edge)
        state["rush_height"] = model.rush * model.launch / math.log1p(model.launch / delay)
    return states


def rush_delay(launch: int, nodes_an_edge: float) -> float:
    """The edges after which a rush has fallen to half its first pace."""
    return 1 + launch * nodes_an_edge / 8


def _scale(spread: float, period: int, tail: float) -> float:
    """A power of two, so that it rounds nothing, which brings the mean weight to between a half and 1."""
    bounds = np.unique(np.geomspace(1, period + 1, 200).round()) - 1
    above = (bounds[1:] + bounds[:-1]) / (2 * period)
    mean = np.average((-np.log(above) * above**-tail) ** spread, weights=np.diff(bounds))
    return 2.0 ** -math.ceil(math.log2(mean))


def _stride(period: int) -> int:
    """A step that visits every rank once in a period, and spreads any run of them evenly."""
    stride = round(period * _GOLDEN_SECTION)
    while math.gcd(stride, period) > 1:
        stride += 1
    return stride


def _pools(active: int, communities: int, memory: MemoryBudget) -> tuple[np.ndarray, np.ndarray]:
    own = _ring(-(-active // communities)) if communities > 1 else 0
    lengths = np.repeat([_ring(active), own], [2, 2 * communities])
    table = memory.zeros(len(lengths), pools.POOL)
    table["first"], table["mask"] = np.cumsum(lengths) - lengths, lengths - 1
    return table, memory.zeros(int(lengths.sum()), pools.MEMBER)


def _ring(least: int) -> int:
    return 1 << (least - 1).bit_length()
