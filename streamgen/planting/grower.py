"""The patterns of one --plant. Each is begun only if all of it fits, so none is ever left half made."""

import math
from collections.abc import Iterator, Sequence
from random import Random

from streamgen.planting import options
from streamgen.planting.carry import Carrier
from streamgen.planting.census import Census
from streamgen.planting.ground import Ground
from streamgen.planting.nodes import Cast, Nodes
from streamgen.planting.options import Plant
from streamgen.planting.pattern import MISSING, ORDER, SLOW, Pattern, PlantedEdge
from streamgen.planting.places import Places, next_millisecond
from streamgen.planting.shapes import SHAPES, Step, steps_of

# A task yields the place at which it wants to go on.
Task = Iterator[int]

_TRIES = 8
_TOO_LATE = "the stream ends before a pattern would; lower over, or make the stream longer"
_NO_NODES = "the stream shows too few nodes for one pattern"
_NO_PLACES = "the stream has too few edges within over for one pattern"
_TWIN_REACH = 1024
# An AUC above this is told, once chance cannot explain it.
_LEAK = 0.6
_AUDIT_EDGES = 256


class Grower:
    def __init__(
        self,
        plant: Plant,
        decoys: float,
        ground: Ground,
        type: int | None,
        ends: Sequence[int],
        census: Census,
        carrier: Carrier | None,
        key: int,
    ) -> None:
        self.plant, self._decoys, self._ground, self._type, self._carrier = (
            plant,
            decoys,
            ground,
            type,
            carrier,
        )
        # Python promises that this one method keeps its sequence from version to version.
        self._random = random = Random(key).random
        self._places, self._nodes = (
            Places(ground, type, random),
            Nodes(ground.window, census, type, ends, random),
        )
        self._flaws = (MISSING, SLOW, ORDER) if SHAPES[plant.shape].passes_on else (MISSING, SLOW)
        self._stride = plant.every * ground.rate
        self.begun, self._told_of_leak = 0, False
        # Why the last pattern could not begin, and the reasons that have been told.
        self._obstacle = _TOO_LATE
        self._told: set[str] = set()

    def starts(self) -> Task:
        """One pattern in each stride of places, at a random one of them."""
        turn = 0
        while True:
            first, end = self._stride * turn, self._stride * (turn + 1)
            turn += 1
            yield int(first + self._random() * (end - first))

    def grow(self, place: int) -> Task:
        """Begin a pattern at this place, or soon after, and see it through."""
        random, plant = self._random, self.plant
        flaw = self._flaws[int(random() * len(self._flaws))] if random() < self._decoys else None
        # With a step missing, a larger fan would be a whole one of a smaller size.
        least, most = (plant.size[0],) * 2 if flaw == MISSING else plant.size
        size = least + int(random() * (most - least + 1))
        for _ in range(_TRIES):
            place = self._ground.free_place(place)
            outcome = self._begin(place, size, flaw)
            if not isinstance(outcome, str):
                yield from outcome
                return
            if outcome == _TOO_LATE:
                return
            self._obstacle = outcome
            place += 1 + int(random() * 2 * self._stride / _TRIES)
            yield place
        if self._obstacle not in self._told:
            self._told.add(self._obstacle)
            self._ground.warn("--plant %s: %s, so planting waits", plant, self._obstacle)

    def finish(self) -> None:
        self._audit()
        if not self.begun:
            self._ground.warn("--plant %s: nothing was planted, since %s", self.plant, self._obstacle)

    def _audit(self) -> None:
        """Some models leave no ordinary way to pass anything on: in `ba`, only a new node ever sends."""
        feature, auc = self._nodes.worst_leak()
        if auc > _LEAK + 1 / math.sqrt(self._nodes.edges + 1) and not self._told_of_leak:
            self._told_of_leak = True
            self._ground.warn(
                f"--plant {self.plant}: its edges stand out by the {feature} (AUC {auc:.2f}). "
                "A smaller size or a shorter over may hide them, or else another shape or model"
            )

    def _begin(self, now: int, size: int, flaw: str | None) -> Task | str:
        """The task that plants its edges, or why it cannot begin now."""
        ground, window, random = self._ground, self._ground.window, self._random
        order = self._order(steps := steps_of(self.plant.shape, size), flaw)
        latest = ground.free_place(now + min(self._places.slack, int(self._stride / 2)))
        if not ground.has_room(latest, len(order)):
            return _TOO_LATE
        first, began = self._places.best(now, latest, 0)

        low, high = (
            (self.plant.over[1] * times for times in options.SLOW) if flaw == SLOW else self.plant.over
        )
        whole = began - began % 1000  # the span is measured in `ts`, which is in milliseconds
        end = window.place_at(
            whole + 1000 * math.floor((low + random() * (high - low)) * 1000 + 1.001), first
        )
        shortest = whole + 1000 * math.ceil(low * 1000) if low < high else 0
        if not ground.has_room(end - 1, len(order)) or end >= window.places:
            return _TOO_LATE
        places = self._places.spread(first, len(order), window.place_at(shortest, first), end)
        if places is None:
            return _NO_PLACES

        until = ground.position(places[-1])
        if (cast := self._nodes.cast(self.plant.shape, size, ground.position(now), until)) is None:
            return _NO_NODES

        ground.taken.update(places)
        ground.planned, ground.furthest = ground.planned + len(places), max(ground.furthest, until)
        pattern = Pattern(ground.patterns, self.plant, flaw, len(places))
        ground.patterns, self.begun = ground.patterns + 1, self.begun + 1
        values = self._carrier.flow(len(steps), random) if self._carrier else None
        edges = [(*steps[index], values[index] if values else None) for index in order]
        return self._edges(pattern, cast, edges, places, began, shortest)

    def _order(self, steps: Sequence[Step], flaw: str | None) -> list[int]:
        """The steps that are taken, by their index, in the order in which they come."""
        order = list(range(len(steps)))
        if flaw == MISSING:
            del order[int(self._random() * len(order))]
        elif flaw == ORDER:  # a node pays before it is paid
            paid_by = {receiver: index for index, (_, receiver) in enumerate(steps)}
            onward = [index for index in order if paid_by.get(steps[index][0], index) < index]
            later = onward[int(self._random() * len(onward))]
            earlier = paid_by[steps[later][0]]
            order[earlier], order[later] = later, earlier
        return order

    def _edges(
        self,
        pattern: Pattern,
        cast: Cast,
        edges: Sequence[tuple[int, int, float | None]],
        places: Sequence[int],
        time: int,
        shortest: int,
    ) -> Task:
        ground, window, nodes = self._ground, self._ground.window, self._nodes
        met: set[int] = set()
        slack = min(self._places.slack, (places[-1] - places[0]) // (2 * len(places)))
        previous = places[0]
        for step, (place, (sender, receiver, value)) in enumerate(zip(places, edges, strict=True)):
            if step and slack:
                not_before = max(next_millisecond(time), shortest if step == len(places) - 1 else 0)
                yield (earliest := max(place - slack, previous + 1))
                ground.taken.remove(place)
                place, time = self._places.best(earliest, place, not_before)
                ground.taken.add(place)
            yield place
            time = window.time(place) if step and not slack else time
            position = ground.position(place)
            for index in (sender, receiver):
                if index not in met:
                    met.add(index)
                    nodes.recast(cast, index, position, ground.position(places[-1]))
                    pattern.nodes = cast.nodes.tolist()
            src, dst = nodes.join(cast, sender, receiver, position)
            twin = max(position - 1 - int(self._random() * min(_TWIN_REACH, position)), 0)
            ground.fresh.append(PlantedEdge(pattern, self._type, place, time, src, dst, value, twin))
            ground.planted += 1
            previous = place
            if not nodes.edges % _AUDIT_EDGES:
                self._audit()
