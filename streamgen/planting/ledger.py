"""Follows planted edges through the later stages, and tells when a pattern has been sent whole."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamgen.core.events import DELETE, REPEAT, EdgeBatch, Longs
from streamgen.effects.options import Effects
from streamgen.effects.properties import preset_key
from streamgen.planting.options import Planting
from streamgen.planting.pattern import CUT_OFF, Pattern, PlantedEdge

# The key in `EdgeBatch.extra` of the input's row whose kept columns each event of a replay has.
INPUT_ROW = "input row"


class PlantedBatch(NamedTuple):
    batch: EdgeBatch
    edges: list[PlantedEdge]
    numbers: Longs  # of those edges


class Ledger:
    """An event's number is its place among all that the planter gives. In an untyped stream, that is its id."""

    def __init__(self, planting: Planting, effects: Effects, has_rows: bool = False) -> None:
        self._carried = {plant.carry for plant in planting.plants if plant.carry}
        self._in_order, self._has_rows = not effects.disorders, has_rows
        # An edge's last event, a delete or a late one, comes less than this many microseconds after its time.
        self._lingers = round(((effects.ttl or 0) + (effects.late[1] if effects.late else 0) + 0.002) * 1e6)
        self._edges: list[PlantedEdge] = []
        self._numbers = self._times = np.empty(0, np.int64)
        self._forgotten = self._passed = 0
        self._begun: dict[int, Pattern] = {}
        # Whole patterns, each after how many of this process's events.
        self._whole: deque[tuple[int, Pattern]] = deque()

    def enter(self, planted: PlantedBatch) -> EdgeBatch:
        """Note the planted edges of the planter's next batch."""
        batch, edges, numbers = planted
        self._edges += edges
        self._numbers = np.concatenate([self._numbers, numbers])
        self._times = np.concatenate([self._times, np.array([edge.time for edge in edges], np.int64)])
        return batch

    def follow(
        self, batches: Iterator[EdgeBatch], share: Callable[[EdgeBatch], NDArray[np.bool_]] | None = None
    ) -> Iterator[EdgeBatch]:
        """The events, or a shard's share of them, with the columns that planted edges need for their properties."""
        for batch in batches:
            if batch:
                batch = self._followed(batch, share(batch) if share else None)
            yield batch

    def whole(self, sent: int) -> list[Pattern]:
        """The patterns whose last edge is among this process's first events. Each is given once."""
        patterns = []
        while self._whole and self._whole[0][0] <= sent:
            patterns.append(self._whole.popleft()[1])
        return patterns

    def cut_off(self, sent: int) -> list[Pattern]:
        """What was sent of the other patterns, in a stream without shards that stops here."""
        parts = (
            replace(pattern, flaw=CUT_OFF, edges=[edge for edge in pattern.edges if edge[2] < sent])
            for pattern in (*(pattern for _, pattern in self._whole), *self._begun.values())
        )
        return [part for part in parts if part.edges]

    def _followed(self, batch: EdgeBatch, own: NDArray[np.bool_] | None) -> EdgeBatch:
        assert batch.due is not None
        numbers = batch.extra.get("number", batch.id)
        rows = self._planted_rows(numbers)
        edges = [self._edges[index] for index in self._numbers.searchsorted(numbers[rows]).tolist()]
        self._note_sent(batch, rows, edges, own)
        extra: dict[str, NDArray[Any]] = {}
        for name in self._carried:
            extra[preset_key(name)] = values = np.full(len(batch), np.nan)
            values[rows] = [edge.value if edge.pattern.plant.carry == name else np.nan for edge in edges]
        if self._has_rows:
            extra[INPUT_ROW] = numbers - self._forgotten - self._numbers.searchsorted(numbers)
            extra[INPUT_ROW][rows] = [edge.twin for edge in edges]
        if over := int(self._times.searchsorted(batch.due[-1] - self._lingers)):
            del self._edges[:over]
            self._numbers, self._times = self._numbers[over:], self._times[over:]
            self._forgotten += over
        batch = replace(batch, extra={**batch.extra, **extra}) if extra else batch
        batch = batch if own is None else batch.take(own)
        self._passed += len(batch)
        return batch

    def _planted_rows(self, numbers: Longs) -> Longs:
        if self._in_order:
            first, end = self._numbers.searchsorted([numbers[0], numbers[-1] + 1])
            return self._numbers[first:end] - numbers[0]
        return np.flatnonzero(np.isin(numbers, self._numbers))

    def _note_sent(
        self, batch: EdgeBatch, rows: Longs, edges: list[PlantedEdge], own: NDArray[np.bool_] | None
    ) -> None:
        kinds = np.zeros(len(rows), np.uint8) if batch.kind is None else batch.kind[rows]
        before = self._passed + (rows if own is None else np.flatnonzero(own).searchsorted(rows))
        is_own = np.ones(len(rows), bool) if own is None else own[rows]
        columns = (kinds & (DELETE | REPEAT), batch.id[rows], batch.ts[rows], before, is_own)
        for edge, again, id, ts, earlier, sends in zip(
            edges, *(each.tolist() for each in columns), strict=True
        ):
            if again:
                continue
            pattern = self._begun[edge.pattern.number] = edge.pattern
            pattern.edges.append((id, ts, earlier))
            if len(pattern.edges) == pattern.length:
                del self._begun[pattern.number]
                if sends:
                    self._whole.append((earlier + 1, pattern))
