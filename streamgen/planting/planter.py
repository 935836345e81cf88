"""The stage that gives the model's events their times and ids, with planted edges among them."""

import logging
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from streamgen.core.errors import UsageError
from streamgen.core.events import EdgeBatch, Longs
from streamgen.core.memory import MemoryBudget
from streamgen.core.seeds import stage_key
from streamgen.effects.properties import property_fields, with_properties
from streamgen.kernels.planting import blocks
from streamgen.kernels.planting.state import BLOCK, COLUMNS, NONE
from streamgen.models.base import Model
from streamgen.models.feed import Chunk
from streamgen.planting.carry import Carrier
from streamgen.planting.census import Census
from streamgen.planting.checks import checked_plants
from streamgen.planting.grower import Grower, Growers
from streamgen.planting.ledger import PlantedBatch
from streamgen.planting.options import Plant, Planting
from streamgen.planting.shapes import ONE_WAY_SHAPES, SHAPES
from streamgen.planting.window import Window
from streamgen.timing.clocks import NEVER

log = logging.getLogger(__name__)

_NOTHING = PlantedBatch(EdgeBatch(*np.empty((4, 0), np.int64)), [], np.empty(0, np.int64))
_MOST_SHARE = 0.5
_MEMORY_WORTH_A_NOTICE = 500e6
# A growing graph with fewer edges than this may have its senders and receivers apart by chance.
_ENOUGH_TO_TELL = 1000
# Places beyond a block's end that a pattern may move its first edge to.
_MARGIN = 8192


class Schedule(Protocol):
    def offsets(self, count: int, recorded: Longs | None) -> Longs:
        """Microseconds from the start, for the next events."""

    def mean_rate(self, recorded: Longs | None, events: int | None, seconds: float | None) -> float | None:
        """Events a second, up to the first of two limits; or None if the first events' recorded times are kept."""


@dataclass(frozen=True)
class Limits:
    edges: int | None = None  # planted ones included
    time: int = NEVER  # microseconds from the start, which no event reaches


class Planter:
    def __init__(self, planting: Planting, model: Model, properties: Sequence[str], seed: int) -> None:
        self._planting, self._model, self._properties, self._seed = planting, model, properties, seed
        self._plants = checked_plants(planting, model, properties)
        self._types = model.record_types()
        self._names = [type.name for type in self._types]
        self._node_types = sum(type.is_node for type in self._types)
        self._censuses: dict[int | None, Census] = {}
        self._next_ids = np.full(len(self._types), NONE)
        self._edges = 0  # the adds so far, planted ones included
        self.warn: Callable[..., None] = log.warning
        # The edges planted so far, by the name of their type, which is "" in an untyped stream.
        self.counts: Counter[str] = Counter()
        self._position = 0  # of the model's next event
        # How the stream ended: with the model's last event, or at the limit of time.
        self.ran_to_end = self.ran_out_of_time = False

    def batches(
        self,
        chunks: Iterator[Chunk | None],
        schedule: Schedule,
        limits: Limits,
        memory: MemoryBudget,
        own_columns: Callable[[Longs], dict[str, NDArray[Any]]],
    ) -> Iterator[PlantedBatch]:
        """Bare events, with `ts` counted from the start. A batch is empty while the next are not ready."""
        self._window = window = Window(chunks, schedule.offsets, self._node_types, memory)
        self._limits, self._own_columns = limits, own_columns
        yield from (_NOTHING for _ in window.read_block())
        if not window.positions:
            self.ran_to_end = True
            return
        self._rate = window.ground["rate"] = self._survey(schedule)
        self._check_fit()
        self._check_memory(memory.limit)
        self._growers = Growers(len(self._plants), partial(self._grower, memory), window, memory)
        sent = 0
        for place in count(0, BLOCK):
            yield from self._look_ahead(place)
            end = min(place + BLOCK, int(window.ground["end"]))
            block = self._block(place, end, window.first_id + sent)
            self._give_warnings(finished=False)
            sent += len(block.batch)
            self.ran_to_end = window.ended and sent - int(window.ground["planted"]) == window.positions
            if block.batch:
                yield block
            if self.ran_to_end or end < place + BLOCK or self._edges == limits.edges:
                break
            window.forget(self._position, place)
        self.ran_out_of_time = not self.ran_to_end and self._edges != limits.edges
        self._give_warnings(finished=True)

    def _give_warnings(self, finished: bool) -> None:
        for grower in self._growers.each:
            for warning in grower.warnings(finished):
                self.warn("%s", warning)

    def _survey(self, schedule: Schedule) -> float:
        """Learn from the first block what times the stream has. Returns its mean rate, in events a second."""
        window, ground, limits = self._window, self._window.ground, self._limits
        seconds = limits.time / 1e6 if limits.time < NEVER else None
        rate = schedule.mean_rate(window.blocks[0].get("times"), limits.edges, seconds)
        ground["recorded"] = self._recorded = rate is None
        ground["most_edges"] = limits.edges or NEVER
        window.read_times()
        if rate is not None:
            return rate
        gaps = np.diff(window.times(0, window.places))
        ground["resolution"] = int(np.gcd.reduce(gaps)) or 1000
        if len(gaps) > 1 and gaps.min() > 0 and gaps.max() < 1.5 * gaps.min():
            self.warn("the input's times are evenly spaced, so planted edges stand out; add --rate")
        return len(gaps) * 1e6 / max(int(gaps.sum()), 1000)

    def _check_fit(self) -> None:
        rate = f"the stream has about {_roughly(self._rate)} events a second"
        planted = sum(plant.most_edges / plant.every for plant in self._plants)
        if planted > _MOST_SHARE * self._rate:
            raise UsageError(
                f"--plant: {rate}, and the patterns would take {_roughly(planted)}, which is over half. Raise every"
            )
        src, dst = (self._window.blocks[0][name] for name in ("src", "dst"))
        may_have_sides = self._model.recorded or (self._model.grows and len(src) >= _ENOUGH_TO_TELL)
        for plant in self._plants:
            if not self._recorded and plant.over[0] * self._rate < plant.most_edges:
                raise plant.refusal(f"{rate}, too few for {plant.most_edges} edges within over; raise that")
            passes_on = SHAPES[plant.shape].passes_on
            if passes_on and may_have_sides and not self._types and not np.isin(src, dst).any():
                raise plant.refusal(
                    f"no node both sends and receives in the first {len(src):,} edges, so none can pass anything "
                    f"on. The shapes that fit are {ONE_WAY_SHAPES}"
                )

    def _check_memory(self, limit: int) -> None:
        plant, limits = max(self._plants, key=self._planting.longest), self._limits
        seconds = min(self._planting.longest(plant), limits.time / 1e6)
        events = min(seconds * self._rate, limits.edges or NEVER)
        size = events * 8 * (len(self._window.blocks[0]) + 1)
        ahead = (
            f"{events:,.0f} events ({size / 1e6:,.0f} MB) are held, to see as far ahead as a pattern lasts"
        )
        if size > limit and not self._recorded:
            raise plant.refusal(f"{ahead}, which is more than --max-memory allows; lower over")
        if size > _MEMORY_WORTH_A_NOTICE and not self._recorded:
            log.info("--plant: %s, so the first takes a while", ahead)

    def _grower(self, memory: MemoryBudget, index: int, record: Any) -> Grower:
        plant = self._plants[index]
        type = self._names.index(plant.type) if plant.type else None
        ends = [] if type is None else [self._names.index(name) for name in self._types[type].ends or ()]
        if type not in self._censuses:
            self._censuses[type] = Census(type, ends, self._model, memory)
        record["key"] = stage_key(self._seed, f"plant/{index}")
        record["decoys"], record["stride"] = self._planting.decoys, plant.every * self._rate
        grower = Grower(plant, record, self._censuses[type], self._window, memory)
        grower.carrier = self._carrier(plant, type, record) if plant.carry else None
        return grower

    def _carrier(self, plant: Plant, type: int | None, record: Any) -> Carrier:
        key = int(record["key"])
        declared = self._properties if type is None else self._types[type].properties
        fields = (*property_fields(declared), *self._model.own_fields())
        index = [field.name for field in fields].index(plant.carry or "")
        rows = np.random.Philox(key)  # its raw output is the same in every version of NumPy

        def draw(ids: Longs) -> Mapping[str, NDArray[Any]]:
            if index < len(declared):
                return with_properties(EdgeBatch(ids, ids, ids, ids), [declared[index]], key).extra
            return self._own_columns((rows.random_raw(len(ids)) >> np.uint64(1)).astype(np.int64))

        return Carrier(plant, fields[index], draw, record)

    def _look_ahead(self, place: int) -> Iterator[PlantedBatch]:
        """Bring into view all that a pattern can reach, if it begins in the block at this place."""
        window, limits = self._window, self._limits
        longest = int(max(map(self._planting.longest, self._plants)) * 1e6) + 2000
        near = place + BLOCK + _MARGIN
        while True:
            if not window.ended and window.position(window.places) >= window.positions:
                yield from (_NOTHING for _ in window.read_block())
                continue
            latest = window.time(window.places - 1)
            if self._recorded and window.places >= window.positions:
                break
            if window.places > near and (
                latest > window.time(near) + longest
                or latest >= limits.time
                or window.position(window.places) > window.positions + BLOCK
            ):
                break
            window.read_times()
        window.ground["end"] = max(window.places_before(limits.time), place)

    def _block(self, place: int, end: int, first_id: int) -> PlantedBatch:
        """The events of one block of places, with the edges that are planted there."""
        window, first = self._window, self._position
        records, planted = self._growers.plant_until(end)
        self._position = min(window.position(end), window.positions)
        rows = records["place"] - place + self._recorded * np.arange(len(records))
        length = self._position - first + len(rows)
        if not length:
            return _NOTHING
        self.counts.update(edge.pattern.plant.type or "" for edge in planted)
        events = np.empty((len(COLUMNS) if self._types else 2, length), np.int64)
        blocks.merge(window.grounds, first, rows, events)
        if self._recorded:
            due = np.insert(window.times(first, self._position), records["place"] - place, records["time"])
        else:
            due = window.times(place, place + length)
        numbers = np.arange(first_id, first_id + length)
        extra = dict(zip(COLUMNS, events, strict=False))
        src, dst, ids = extra.pop("src"), extra.pop("dst"), extra.pop("id", numbers)
        batch = EdgeBatch(src, dst, due // 1000, ids, due, extra=extra | {"number": numbers} if extra else {})
        return PlantedBatch(batch[: self._number(events)], planted, numbers[rows])

    def _number(self, events: Longs) -> int:
        """Give a typed graph's edges their ids. Returns how many of the events are within --edges."""
        room = (self._limits.edges or NEVER) - self._edges
        length = edges = min(events.shape[1], room)
        if self._types:
            for type in self._censuses:
                if type is not None and self._next_ids[type] == NONE:
                    self._next_ids[type] = self._window.first_of_type(type)
            length, edges = blocks.renumber(events, self._next_ids, self._node_types, room)
        self._edges += edges
        return length


def _roughly(rate: float) -> str:
    return f"{rate:,.0f}" if rate >= 100 else f"{rate:.3g}"
