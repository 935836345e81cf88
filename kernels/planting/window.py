"""The stretch of a stream that the planter can see. A caller must keep within it, since nothing here checks."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.core.jit import inline, kernel, outline
from streamgen.kernels.core.machine import load_long, store_byte
from streamgen.kernels.core.rng import random_bits
from streamgen.kernels.core.views import get, store
from streamgen.kernels.planting.state import ID, MASK, OP, SHIFT, TYPE, events_at, places_at

ADD, DELETE = 0, 1  # the stored values of `op`
TYPE_BITS = 7


@inline
def block_of(ground: Any, position: int) -> Any:
    return events_at(ground.event_blocks, position >> SHIFT & ground.event_mask)


@inline
def end_of(ground: Any, position: int, side: int) -> int:
    return get(block_of(ground, position).columns[side], position & MASK)


@inline
def type_of(ground: Any, position: int) -> int:
    return get(block_of(ground, position).columns[TYPE], position & MASK)


@inline
def time_of(ground: Any, place: int) -> int:
    return get(_places_of(ground, place).times, place & MASK)


@inline
def position_of(ground: Any, place: int) -> int:
    """Of the model's next event at the present place. For a later place, it is an upper bound."""
    return place if ground.recorded else place - ground.planted


@inline
def is_taken(ground: Any, place: int) -> bool:
    return place < ground.places and load_long(_places_of(ground, place).taken + (place & MASK)) & 255 != 0


@inline
def set_taken(ground: Any, place: int, taken: int) -> None:
    store_byte(_places_of(ground, place).taken + (place & MASK), taken)


@outline
def free_place(ground: Any, place: int) -> int:
    while is_taken(ground, place):
        place += 1
    return place


@outline
def place_at(ground: Any, time: int, place: int) -> int:
    """The first place from `place` on whose time is not earlier, or `places` if there is none in view."""
    step = 1
    while place + step < ground.places and time_of(ground, place + step - 1) < time:
        place, step = place + step, 2 * step
    end = min(place + step, ground.places)
    while place < end:
        middle = (place + end) >> 1
        if time_of(ground, middle) < time:
            place = middle + 1
        else:
            end = middle
    return end


@outline
def edges_before(ground: Any, position: int) -> int:
    """The model's adds of edges."""
    if position >= ground.positions or not ground.node_types:
        return min(position, ground.edges)
    block = block_of(ground, position)
    edges = block.earlier_edges
    for row in range(position & MASK):
        edges += (get(block.columns[TYPE], row) >= ground.node_types) & (get(block.columns[OP], row) == ADD)
    return edges


@outline
def has_room(ground: Any, last_place: int, edges: int) -> bool:
    """Whether the stream is sure to reach a place, if this many more edges are planted."""
    position, spare = position_of(ground, last_place), ground.most_edges - ground.planned - edges
    if last_place >= ground.end or position >= ground.positions:
        return False
    return ground.edges <= spare or edges_before(ground, max(position, ground.furthest)) <= spare


@outline
def first_added(ground: Any, type: int, position: int, end: int) -> int:
    """The id of the first node of a type that is added between two positions; or a higher one than any."""
    for at in range(position, end):
        block = block_of(ground, at)
        if get(block.columns[TYPE], at & MASK) == type and get(block.columns[OP], at & MASK) == ADD:
            return get(block.columns[ID], at & MASK)
    return 2**62


@inline
def dies_by(ground: Any, type: int, node: int, position: int) -> bool:
    entry = _death_entry(ground, ~(node << TYPE_BITS | type))
    return get(entry, 0) != 0 and get(entry, 1) <= position


@kernel
def note_deaths(grounds: NDArray[Any], keys: NDArray[np.int64], positions: NDArray[np.int64]) -> None:
    """A key is a node's id and type, inverted so that 0 marks a free entry."""
    for index in range(len(keys)):
        entry = _death_entry(grounds[0], keys[index])
        store(entry, 0, keys[index])
        store(entry, 1, positions[index])


@inline
def _places_of(ground: Any, place: int) -> Any:
    return places_at(ground.place_blocks, place >> SHIFT & ground.place_mask)


@outline
def _death_entry(ground: Any, key: int) -> int:
    """The address of the key's entry, or of a free one."""
    index = np.int64(random_bits(np.uint64(0), key)) & ground.death_mask
    while get(ground.deaths, 2 * index) != key and get(ground.deaths, 2 * index) != 0:
        index = (index + 1) & ground.death_mask
    return ground.deaths + 16 * index
