"""Everything that decides which events a stream has."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from streamgen.core import units
from streamgen.core.errors import UsageError
from streamgen.core.events import Field
from streamgen.core.seeds import parse_seed
from streamgen.core.spec import Spec, group, option
from streamgen.core.typed import envelope_fields
from streamgen.effects.options import Effects
from streamgen.inputs.options import ReadOptions
from streamgen.models.base import Model
from streamgen.models.registry import model_from_json
from streamgen.planting.checks import checked_plants
from streamgen.planting.options import Planting
from streamgen.timing.options import Timing


@dataclass(frozen=True, kw_only=True)
class GrowFrom(Spec):
    heading: ClassVar[str] = "Starting graph"

    after: str | None = option(None, units.text, "Carry on from the backfill in this directory.", "DIR")
    initial: str | None = option(None, units.text, "Grow on from the edge list in this file.", "FILE")
    reading: ReadOptions = group(ReadOptions)

    def check(self) -> None:
        if self.after and self.initial:
            raise UsageError("--after and --initial each give the starting graph; give one of the two")
        if not self.initial and (given := self.reading.changed()):
            raise UsageError(f"{self.options()[next(iter(given))].flag} is only for --initial FILE")


@dataclass(frozen=True, kw_only=True)
class StreamSpec(Spec):
    heading: ClassVar[str] = "Stream"

    model: Model
    edges: int | None = option(None, units.count(1), "Stop after this many edges: 500, 10k, 1.5M, 1e9.", "N")
    nodes: int | None = option(None, units.count(1), "Stop when the graph has this many nodes.", "N")
    duration: float | None = option(
        None,
        units.duration,
        "Stop after this much event time. With no stop, run until interrupted.",
        "DURATION",
    )
    seed: int | None = option(None, parse_seed, "With none, one is drawn and printed.", "N")
    timing: Timing = group(Timing)
    effects: Effects = group(Effects)
    planting: Planting = group(Planting)
    grow_from: GrowFrom = group(GrowFrom)

    def check(self) -> None:
        if not isinstance(self.model, Model):
            raise UsageError(f"expected a model, such as streamgen.TPA(), not {units.shown(self.model)}")
        if self.nodes is not None and not self.model.grows:
            raise UsageError(f"--nodes cannot stop {self.model.name}, whose nodes do not grow; use --edges")
        if self.model.record_types() and self.effects.ttl:
            raise UsageError("--ttl is not for a typed graph; give a type deletes in the graph's file")
        if self.model.record_types() and self.effects.extra.properties:
            raise UsageError(
                "--property is not for a typed graph; give a type properties in the graph's file"
            )
        checked_plants(self.planting, self.model, self.effects.extra.properties, self.effects.ttl)

    @property
    def fields(self) -> tuple[Field, ...]:
        if types := self.model.record_types():
            return envelope_fields(types)
        fields = self.effects.fields + self.model.own_fields()
        names = [field.name.lower() for field in fields]
        if taken := next((name for name in names if names.count(name) > 1), None):
            raise UsageError(f"the record would have two fields named {taken}; rename or drop one")
        return fields

    @property
    def follows_wall_clock(self) -> bool:
        unscheduled = self.timing.rate is None and self.timing.start is None
        return unscheduled and not (self.model.recorded or self.planting.plant)

    @property
    def is_random(self) -> bool:
        """Whether the seed matters. A plain replay draws nothing."""
        return (
            not self.model.recorded
            or bool(self.effects.changed() or self.planting.plant)
            or self.timing.arrivals != "even"
        )

    def to_json(self) -> dict[str, Any]:
        return {"model": self.model.to_json()} | self.to_options()

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        options = {name: value for name, value in stored.items() if name != "model"}
        return cls.from_options(options, model=model_from_json(stored["model"]))
