"""What the planter's kernels keep.

A *position* counts the model's events from the stream's first, and a *place* counts the times of the schedule.
Both are held in blocks of one size, so that what is in view never depends on --batch-size.
"""

from typing import Any

import numpy as np

from streamgen.kernels.core.jit import inline
from streamgen.kernels.core.rng import random_bits, unit
from streamgen.kernels.core.views import array_view, longs, record_view

SHIFT = 16
BLOCK = 1 << SHIFT
MASK = BLOCK - 1
NONE = -1
OUT_DEGREE, IN_DEGREE, DEGREE, AGE = range(FEATURES := 4)
# One more value of a node, which serves to foresee those: how many edges ago it was first counted.
SEEN = FEATURES
# A planted end is ranked among the same ends of this many ordinary edges: the latest.
RECENT = 32
# The most places that an edge may move from the one that was drawn.
MOST_SLACK = 4096
NO_FLAW, MISSING, SLOW, ORDER = range(4)
# Why a pattern could not begin.
TOO_LATE, NO_NODES, NO_PLACES = range(3)


def _doubles(*names: str) -> list[tuple[str, Any]]:
    return [(name, np.float64) for name in names]


# A block's columns, of which only a typed graph has more than the ends; and their addresses.
COLUMNS = ("src", "dst", "type", "op", "id", "version")
SRC, DST, TYPE, OP, ID = range(5)
EVENTS = np.dtype([("columns", np.int64, (len(COLUMNS),)), ("earlier_edges", np.int64)])
# The addresses of a block's times, and of a byte for each place that says whether a pattern has taken it.
PLACES = np.dtype(longs("times", "taken"))
# What all the plants of a stream share.
GROUND = np.dtype(
    [
        # What is in view: two rings of blocks, the oldest position, and the ends of positions and places.
        *longs("event_blocks", "event_mask", "place_blocks", "place_mask", "oldest", "positions", "places"),
        ("edges", np.int64),  # the model's adds of edges, up to `positions`
        ("end", np.int64),  # the places before this one are in view, and within --duration
        ("rate", np.float64),  # events a second, on average
        ("most_edges", np.int64),  # planted ones included
        # Whether the times are a replay's own, and multiples of how many microseconds. A planted edge then goes into
        # the gap before a place. On a schedule it takes the place itself, and the model's later events move on by one.
        *longs("recorded", "resolution"),
        # Of a typed graph. `deaths` is a hash table of the positions at which nodes are deleted.
        *longs("node_types", "deaths", "death_mask"),
        # The patterns begun, their edges, and those that have reached their place. None reaches beyond `furthest`.
        *longs("patterns", "planned", "planted", "furthest"),
        *longs("plants", "heap", "heap_count", "wakes"),
        # The output that Python has yet to take: EDGE records, and words for each pattern begun: its number, plant,
        # flaw, length and size, and then its nodes.
        *longs("fresh", "fresh_count", "casts", "cast_words"),
        ("marks", np.int64, (2 * MOST_SLACK,)),  # scratch space
    ]
)
# The degrees and ages of the nodes at the ends of one type of edge. `type` is NONE in an untyped stream.
CENSUS = np.dtype(
    [
        *longs("type", "table", "table_bits", "counted"),
        ("node_types", np.int64, (2,)),
        ("ids_tell_age", np.int64),  # whether they are in order of birth
        # Of a typed graph: a ring of the positions of the type's edges, how many it has had, and up to which position.
        *longs("ring", "listed", "listed_to"),
        ("recent", np.int64, (2, FEATURES + 1, RECENT)),
    ]
)
PLANT = np.dtype(
    [
        ("key", np.uint64),
        *longs("draws", "turns", "census", "least_size", "most_size", "most_edges", "passes_on", "slack"),
        *_doubles("stride", "decoys", "least_over", "most_over", "least_slow", "most_slow"),
        # The senders and receivers of all its sizes in a row, and where those of each size begin.
        *longs("shapes", "shape_starts"),
        # Its patterns under way: each a PATTERN, its STEPs and its ROLEs. `free` heads a list of unused ones.
        *longs("pool", "pattern_bytes", "free"),
        # The carried value, if `values` is not 0: ordinary ones to begin with, and the facts of their law.
        *longs("values", "values_left"),
        *_doubles("most_shift", "least_value", "scale"),
        # The patterns begun, the edges of the whole ones, the last obstacle, and a bit for each that cost a pattern.
        *longs("begun", "edges", "obstacle", "waited_for"),
        # Sums of ranks less a half: of the ends of whole patterns, and of all ends that have been drawn.
        *[(name, np.float64, (2, FEATURES)) for name in ("planted_ranks", "expected_ranks")],
        ("haste", np.float64),  # how many times the gaps between its steps are halved
    ]
)
PATTERN = np.dtype(
    [
        *longs("phase", "tries", "next_free", "number", "size", "flaw", "length", "step", "slack"),
        # The time of its latest or next edge, and the earliest for its last.
        *longs("time", "earliest_last"),
        ("ranks", np.float64, (2, FEATURES)),  # the sums of those of its ends so far
    ]
)
STEP = np.dtype([*longs("sender", "receiver", "place"), ("value", np.float64)])
ROLE = np.dtype(
    [
        *longs("node", "pays_first", "is_cast", "is_met"),
        ("edges", np.int64, (2,)),  # how many it sends and receives
        ("wait", np.int64, (2,)),  # the mean edges of the stream from its first to those
        ("ranks", np.float64, (2, FEATURES)),  # those that were expected when its node was drawn
    ]
)
# `slot` is a pattern's in its plant's pool, or NONE for the task that starts the plant's patterns.
TASK = np.dtype(longs("due", "order", "plant", "slot"))
# `twin` is the position of the ordinary edge whose kept columns it has in a replay.
EDGE = np.dtype(
    [
        *longs("pattern", "sender", "receiver", "src", "dst", "time", "twin", "place", "type", "is_last"),
        ("value", np.float64),
    ]
)

events_at, places_at, census_at, plant_at = map(record_view, (EVENTS, PLACES, CENSUS, PLANT))
pattern_at, edge_at = map(record_view, (PATTERN, EDGE))
steps_at, roles_at, tasks_at = map(array_view, (STEP, ROLE, TASK))


@inline
def next_bits(plant: Any) -> np.uint64:
    plant.draws += 1
    return random_bits(plant.key, plant.draws)


@inline
def chance(plant: Any) -> float:
    return unit(next_bits(plant))
