"""Sets up the kernel's records for the plants, runs it, and makes patterns and warnings of what it gives."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamgen.core.memory import MemoryBudget
from streamgen.kernels.planting import patterns, places, state
from streamgen.planting import options
from streamgen.planting.carry import Carrier
from streamgen.planting.census import Census
from streamgen.planting.options import Plant
from streamgen.planting.pattern import MISSING, ORDER, SLOW, Pattern, PlantedEdge
from streamgen.planting.shapes import SHAPES, steps_of
from streamgen.planting.window import Window

_OBSTACLES = {
    state.TOO_LATE: "the stream ends before a pattern would; lower over, or make the stream longer",
    state.NO_NODES: "the stream shows too few nodes for one pattern",
    state.NO_PLACES: "the stream has too few edges within over for one pattern",
}
_FLAWS = {state.NO_FLAW: None, state.MISSING: MISSING, state.SLOW: SLOW, state.ORDER: ORDER}
_FEATURES = ("out-degree", "in-degree", "degree", "age")
# An AUC from 0.60 on is told, once it is five standard errors from chance.
_LEAK, _CHANCE = 0.595, 1.5
# A graph's first edges hide little, and a census that has had to forget nodes overstates. Then only this is told.
_GROSS_LEAK, _SETTLED_EDGES = 0.8, 2000


class Grower:
    """One plant, and its `record` in the kernel."""

    def __init__(
        self, plant: Plant, record: Any, census: Census, window: Window, memory: MemoryBudget
    ) -> None:
        self.plant, self.record, self._census, self._memory = plant, record, census, memory
        self.carrier: Carrier | None = None
        record["census"], record["passes_on"] = census.records.ctypes.data, SHAPES[plant.shape].passes_on
        record["least_size"], record["most_size"] = plant.size
        record["least_over"], record["most_over"] = plant.over
        record["least_slow"], record["most_slow"] = (plant.over[1] * times for times in options.SLOW)
        # On a plain schedule every place is ordinary, and no edge need move.
        record["slack"] = places.GAPS if window.ground["recorded"] else 0
        if census.type is not None:
            types = window.blocks[0]["type"]
            record["slack"] = min(
                places.GAPS * len(types) // ((types == census.type).sum() + 1), state.MOST_SLACK
            )
        shapes = [steps_of(plant.shape, size) for size in range(plant.size[0], plant.size[1] + 1)]
        self._shapes = np.concatenate(shapes, dtype=np.int64)
        self._shape_starts = np.cumsum([0, *map(len, shapes)], dtype=np.int64)
        record["shapes"], record["shape_starts"] = self._shapes.ctypes.data, self._shape_starts.ctypes.data
        record["most_edges"], record["free"] = plant.most_edges, state.NONE
        layout = [("steps", state.STEP, (plant.most_edges,)), ("roles", state.ROLE, (plant.size[1],))]
        self.pool = np.empty(0, [("pattern", state.PATTERN), *layout])
        self._told: set[int | str] = set()

    def make_room(self) -> None:
        if self.carrier:
            self.carrier.refill()
        if self.record["free"] == state.NONE:
            used = len(self.pool)
            self.pool = self._memory.grown(self.pool, 2 * used + 1)
            self.pool["pattern"]["next_free"][used:] = [*range(used + 1, len(self.pool)), state.NONE]
            self.record["pool"], self.record["pattern_bytes"] = self.pool.ctypes.data, self.pool.itemsize
            self.record["free"] = used

    def warnings(self, finished: bool) -> list[str]:
        """Those that have not been given yet."""
        record, found = self.record, dict[int | str, str]()
        for obstacle, reason in _OBSTACLES.items():
            if record["waited_for"] >> obstacle & 1:
                found[obstacle] = f"{reason}, so planting waits"
        # Some models leave no ordinary way to pass anything on: in `ba`, only a new node ever sends.
        excess = np.abs(record["planted_ranks"]) / max(record["edges"], 1)
        auc = 0.5 + excess.max()
        doubt = 1 / math.sqrt(record["edges"] + 1)
        is_news = "leak" not in self._told and auc > 0.5 + _CHANCE * doubt
        is_settled = finished or record["edges"] >= _SETTLED_EDGES
        if is_news and (
            auc > _GROSS_LEAK + doubt or (auc > _LEAK and is_settled and not self._census.is_crowded())
        ):
            side, feature = divmod(int(excess.argmax()), state.FEATURES)
            found["leak"] = (
                f"its edges so far stand out by the {_FEATURES[feature]} of their {('src', 'dst')[side]} "
                f"(AUC {auc:.2f}). A smaller size or a shorter over may hide them, or else another shape or model"
            )
        if finished and not record["begun"]:
            found["nothing"] = f"nothing was planted, since {_OBSTACLES[record['obstacle']]}"
        fresh = [f"--plant {self.plant}: {text}" for key, text in found.items() if key not in self._told]
        self._told.update(found)
        return fresh


class Growers:
    """All the plants of a stream. `make` gives the grower of a plant's index and record."""

    def __init__(
        self, count: int, make: Callable[[int, Any], Grower], window: Window, memory: MemoryBudget
    ) -> None:
        self._window, self._memory = window, memory
        self._records = np.zeros(count, state.PLANT)
        self.each = [make(index, record) for index, record in enumerate(self._records)]
        self._heap = memory.zeros(count, state.TASK)
        # A block's place has at most one planted edge.
        self._fresh = memory.zeros(state.BLOCK, state.EDGE)
        self._casts = memory.zeros(patterns.CAST_WORDS, np.int64)
        self._under_way: dict[int, Pattern] = {}
        for name, array in (
            ("plants", self._records),
            ("heap", self._heap),
            ("fresh", self._fresh),
            ("casts", self._casts),
        ):
            window.ground[name] = array.ctypes.data

    def plant_until(self, place: int) -> tuple[NDArray[Any], list[PlantedEdge]]:
        """The edges of one block of places: as the kernel's records, until the next call, and for the ledger."""
        ground = self._window.ground
        while (needy := patterns.plant_until(self._window.grounds, len(self.each), place)) != state.NONE:
            self._take_casts()
            self.each[needy].make_room()
            if (tasks := sum(len(grower.pool) + 1 for grower in self.each)) > len(self._heap):
                self._heap = self._memory.grown(self._heap, tasks)
                ground["heap"] = self._heap.ctypes.data
        self._take_casts()
        records, ground["fresh_count"] = self._fresh[: ground["fresh_count"]], 0
        edges, under_way = [], self._under_way
        for number, sender, receiver, src, dst, time, twin, _, _, is_last, value in records.tolist():
            pattern = under_way.pop(number) if is_last else under_way[number]
            pattern.nodes[sender], pattern.nodes[receiver] = src, dst
            edges.append(PlantedEdge(pattern, time, value, twin))
        return records, edges

    def _take_casts(self) -> None:
        ground, at = self._window.ground, 0
        words, ground["cast_words"] = self._casts[: ground["cast_words"]].tolist(), 0
        while at < len(words):
            number, plant, flaw, length, size = words[at : (first := at + 5)]
            at = first + size
            self._under_way[number] = Pattern(
                number, self.each[plant].plant, _FLAWS[flaw], length, words[first:at]
            )
