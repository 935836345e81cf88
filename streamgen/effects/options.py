"""The options for effects."""

from dataclasses import dataclass
from typing import Any, ClassVar

from streamgen.core import units
from streamgen.core.events import EDGE_FIELDS, Field
from streamgen.core.spec import Spec, group, option
from streamgen.effects.properties import parse_properties, property_fields

OP_FIELD = Field("op", "string", ("add", "delete"), doc="add or delete.")


def _parse_late(value: Any) -> tuple[float, float]:
    parts = value.split(",") if isinstance(value, str) else value
    if not isinstance(parts, list | tuple) or len(parts) != 2:
        raise ValueError("expected SHARE,MAX, such as 0.05,2s")
    return units.probability(parts[0]), units.duration(parts[1])


@dataclass(frozen=True, kw_only=True)
class Properties(Spec):
    heading: ClassVar[str] = "Effects"

    properties: tuple[str, ...] = option(
        (),
        parse_properties,
        "Add a field: uniform:0,1, int:1,5, normal:M,S, lognormal:M,S, choice:like=7,pay=1, text:200, bool:0.3, "
        "time:FROM,TO, uuid, faker:name or template:user{id}. With null:0.1,DIST a tenth are null. Repeatable.",
        "NAME=DIST",
        flag="--property",
    )


@dataclass(frozen=True, kw_only=True)
class RecordShape(Spec):
    """The effects that add fields to the record."""

    heading: ClassVar[str] = "Effects"

    ttl: float | None = option(
        None, units.duration, "Follow each edge this much later by its delete. Adds the field op.", "DURATION"
    )
    extra: Properties = group(Properties)

    @property
    def fields(self) -> tuple[Field, ...]:
        return EDGE_FIELDS + ((OP_FIELD,) if self.ttl else ()) + property_fields(self.extra.properties)


@dataclass(frozen=True, kw_only=True)
class Effects(RecordShape):
    late: tuple[float, float] | None = option(
        None, _parse_late, "Send this share of events up to this much later, with ts unchanged.", "SHARE,MAX"
    )
    duplicates: float = option(0.0, units.probability, "Send this share of events twice.", "SHARE")

    @property
    def disorders(self) -> bool:
        """Whether the events differ from the model's edges, in number or in order."""
        return bool(self.ttl or self.late or self.duplicates)
