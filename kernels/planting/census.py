"""The degrees and ages of the nodes at the ends of one type of edge, up to the planter's present position.

An *index* counts the model's edges of that type.
"""

from typing import Any

from streamgen.kernels.core.jit import inline, outline
from streamgen.kernels.core.machine import load_long, prefetch, select, store_long
from streamgen.kernels.core.views import get, store
from streamgen.kernels.planting.state import BLOCK, DST, FEATURES, NONE, RECENT, SRC
from streamgen.kernels.planting.window import end_of, type_of

Table = tuple[int, int]  # its address, and the bits of its number of rows

# The table has a word for each node: its out-degree, in-degree, birth, and the bits of its key above its row's.
# A node pushes out any other that has its row, so in a larger graph the degrees are those of recent times.
_DEGREE_BITS, _BIRTH_BITS, _TAG_BITS = 11, 25, 17
_MOST_DEGREE, _BIRTHS, _TAGS = (2**bits - 1 for bits in (_DEGREE_BITS, _BIRTH_BITS, _TAG_BITS))
_BIRTH_SHIFT, _TAG_SHIFT = 2 * _DEGREE_BITS, 2 * _DEGREE_BITS + _BIRTH_BITS
# A birth is in steps of 2 to this power of edges.
_COARSENESS = 4
RING = 4 * BLOCK


@outline
def advance(ground: Any, census: Any, position: int) -> None:
    """Count the model's edges before this position."""
    first = end = census.counted
    if census.type == NONE:
        end = max(position, first)
    else:
        _list(ground, census, min(position + BLOCK // 2, ground.positions))
        while end < census.listed and position_in(census, end) < position:
            end += 1
    ranked, table, two_types = max(first, end - RECENT), _table_of(census), _has_two_types(census)
    for index in range(first, ranked):
        ahead = position_in(census, index + RECENT)
        prefetch(_row(table, end_of(ground, ahead, SRC) << two_types))
        prefetch(_row(table, end_of(ground, ahead, DST) << two_types))
        at = position_in(census, index)
        _count(table, end_of(ground, at, SRC), end_of(ground, at, DST), two_types, index)
    for index in range(ranked, end):
        census.counted, at = index, position_in(census, index)
        for side in range(2):
            values = features(census, end_of(ground, at, side), side)
            for feature in range(FEATURES + 1):
                census.recent[side, feature, index % RECENT] = values[feature]
        count_edge(census, end_of(ground, at, SRC), end_of(ground, at, DST))
    census.counted = end


@outline
def count_edge(census: Any, src: int, dst: int) -> None:
    _count(_table_of(census), src, dst, _has_two_types(census), census.counted)


@inline
def position_in(census: Any, index: int) -> int:
    return index if census.type == NONE else get(census.ring, index & (RING - 1))


@inline
def is_in_view(ground: Any, census: Any, index: int) -> bool:
    if census.type == NONE:
        return ground.oldest <= index < ground.positions
    return (
        max(census.listed - RING + 1, 0) <= index < census.listed
        and position_in(census, index) >= ground.oldest
    )


@inline
def is_counted(census: Any, node: int) -> bool:
    """Whether a node of an untyped stream is sure to have had an edge. Larger ids may pass for one another."""
    return node >> (census.table_bits + _TAG_BITS - 1) == 0 and _word(_table_of(census), node) != 0


@outline
def features(census: Any, node: int, side: int) -> tuple[int, int, int, int, int]:
    two_types = _has_two_types(census)
    word = _word(_table_of(census), node << two_types | two_types & side)
    sent, received = word & _MOST_DEGREE, word >> _DEGREE_BITS & _MOST_DEGREE
    steps = ((census.counted >> _COARSENESS) - (word >> _BIRTH_SHIFT)) & _BIRTHS
    seen = 1 + (steps << _COARSENESS) if word else 0
    return sent, received, sent + received, -node if census.ids_tell_age else seen, seen


@outline
def rank(census: Any, side: int, feature: int, value: int) -> float:
    """From −0.5 for a value below those of all recent ends, to 0.5 for one above them."""
    balance, recent = 0, census.recent[side, feature]
    for index in range(min(census.counted, RECENT)):
        balance += int(value > recent[index]) - int(value < recent[index])
    return balance / (2 * max(min(census.counted, RECENT), 1))


@inline
def _list(ground: Any, census: Any, end: int) -> None:
    listed, ring, type = census.listed, census.ring, census.type
    for position in range(census.listed_to, end):
        store(ring, listed & (RING - 1), position)
        listed += type_of(ground, position) == type
    census.listed, census.listed_to = listed, max(end, census.listed_to)


@inline
def _has_two_types(census: Any) -> int:
    """Then the lowest bit of a key is its side, since the two may have the same ids."""
    return int(census.node_types[SRC] != census.node_types[DST])


@inline
def _table_of(census: Any) -> Table:
    return census.table, census.table_bits


@inline
def _row(table: Table, key: int) -> int:
    """Its address. Consecutive ids get consecutive rows, which keeps the young nodes in the cache."""
    address, bits = table
    return address + 8 * ((key + (key >> bits) * 0x9E3779B1) & ((1 << bits) - 1))


@inline
def _tag(table: Table, key: int) -> int:
    """Its highest bit is set for all the keys that are too long for it."""
    rest = key >> table[1]
    return rest | int(rest >> (_TAG_BITS - 1) != 0) << (_TAG_BITS - 1)


@inline
def _word(table: Table, key: int) -> int:
    """0 for a node that is not in the table."""
    word = load_long(_row(table, key))
    return select((word >> _TAG_SHIFT ^ _tag(table, key)) & _TAGS == 0, word, 0)


@inline
def _count(table: Table, src: int, dst: int, two_types: int, now: int) -> None:
    birth = (now >> _COARSENESS & _BIRTHS) << _BIRTH_SHIFT
    _count_end(table, src << two_types, 0, birth)
    _count_end(table, dst << two_types | two_types, _DEGREE_BITS, birth)


@inline
def _count_end(table: Table, key: int, shift: int, birth: int) -> None:
    word = _word(table, key)
    word = select(word != 0, word, _tag(table, key) << _TAG_SHIFT | birth)
    store_long(_row(table, key), word + (int(word >> shift & _MOST_DEGREE != _MOST_DEGREE) << shift))
