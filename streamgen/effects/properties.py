"""--property NAME=DIST: extra fields whose values depend on the seed, the name and the record's id alone."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamgen.core import units
from streamgen.core.errors import UsageError, suggestion
from streamgen.core.events import EDGE_FIELDS, EdgeBatch, Field, Longs, null_mask
from streamgen.core.seeds import stage_key
from streamgen.core.typed import RecordType
from streamgen.effects.faker_pools import faker_version
from streamgen.effects.forms import Boolean, Form, read_form
from streamgen.effects.templates import Slot, Template, read_template

MAX_PROPERTIES = 100
# Odd and huge, so that no version of one id draws the same number as a version of another.
_VERSION_STRIDE = 0x5851F42D4C957F2D
_RESERVED = ("op", *(field.name for field in EDGE_FIELDS))
# What a template may use besides properties. All events of one edge or node agree on these.
_IDENTITY = {field.name: field for field in EDGE_FIELDS if field.name != "ts"}


@dataclass(frozen=True)
class _Property:
    field: Field
    form: Form | Template
    nulls: Boolean | None
    uses: tuple[Field, ...] = ()  # a template is null wherever one of these is


class _Refusal(ValueError):
    """Its text starts with the declaration at fault."""

    def __init__(self, declared: str, reason: object) -> None:
        super().__init__(f"{units.shown(declared)}: {reason}")


class _Reader:
    """Reads declarations, and puts each template after the properties that it uses."""

    def __init__(self, declared: Sequence[str]) -> None:
        self._declared: dict[str, str] = {}
        self._reading: list[str] = []
        self.properties: dict[str, _Property] = {}
        taken = set(_RESERVED)
        for each in declared:
            name, _, distribution = (part.strip() for part in each.partition("="))
            if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name) or not distribution:
                expected = "expected NAME=DIST, where NAME is of letters, digits and _, as Avro requires"
                raise _Refusal(each, expected)
            if name.lower() in taken:  # SQL engines ignore case
                raise _Refusal(each, "that name is taken; choose another")
            taken.add(name.lower())
            self._declared[name] = each
        self.fields = tuple(map(self._field, self._declared))

    def _field(self, name: str) -> Field:
        if name not in self.properties:
            self._reading.append(name)
            try:
                self.properties[name] = self._read(name, self._declared[name].partition("=")[2])
            except _Refusal:
                raise
            except ValueError as error:
                raise _Refusal(self._declared[name], error) from None
            self._reading.pop()
        return self.properties[name].field

    def _read(self, name: str, distribution: str) -> _Property:
        word, rest = _split(distribution)
        nulls = None
        if word == "null":
            share, _, distribution = rest.partition(",")
            word, rest = _split(distribution)
            if word in ("", "null"):
                raise ValueError("expected null:SHARE,DIST, such as null:0.1,faker:email")
            nulls = Boolean(name, units.probability(share))
        form: Form | Template
        used = {}
        if word == "template":
            parts = read_template(rest)
            used = {part.name: self._used(part.name) for part in parts if isinstance(part, Slot)}
            form = Template(name, parts, used)
        else:
            form = read_form(name, word, rest)
        nullable = nulls is not None or any(field.nullable for field in used.values())
        return _Property(replace(form.field, nullable=nullable), form, nulls, tuple(used.values()))

    def _used(self, name: str) -> Field:
        if name in _IDENTITY:
            return _IDENTITY[name]
        if name in _RESERVED:
            raise ValueError(f"a template cannot use {name}, which differs between an add and its delete")
        if name in self._reading:
            raise ValueError(f"{{{name}}} is made from this template itself")
        if name not in self._declared:
            way_out = suggestion(name, [*_IDENTITY, *self._declared]) or "; write {{ and }} for braces"
            raise ValueError(f"there is no field {units.shown(name)}{way_out}")
        return self._field(name)


def _split(distribution: str) -> tuple[str, str]:
    word, _, rest = distribution.strip().partition(":")
    return word.strip().lower(), rest


_read = lru_cache(maxsize=256)(_Reader)


def parse_properties(value: Any, lead: str = "--property") -> tuple[str, ...]:
    """From one NAME=DIST, a list of them, or a mapping of names to distributions. `lead` starts any error."""
    if isinstance(value, Mapping):
        value = [f"{name}={distribution}" for name, distribution in value.items()]
    declared = units.texts(value)
    if len(declared) > MAX_PROPERTIES:
        raise UsageError(f"{lead}: at most {MAX_PROPERTIES} properties")
    try:
        _read(declared)
    except _Refusal as refusal:
        raise UsageError(f"{lead} {refusal}") from None
    return declared


def parse_typed_properties(value: Any, key: str, is_node: bool) -> tuple[str, ...]:
    """The same for one type of a typed graph, whose table has them under `key`."""
    declared = parse_properties(value, key)
    reader = _read(declared)
    for text, field in zip(declared, reader.fields, strict=True):
        if field.name.lower() == "type":
            raise UsageError(f"{key} {units.shown(text)}: that name is taken; choose another, such as kind")
        if is_node and any(used.name in ("src", "dst") for used in reader.properties[field.name].uses):
            raise UsageError(f"{key} {units.shown(text)}: a node has no src or dst; use {{id}}")
    return declared


def property_fields(declared: Sequence[str]) -> tuple[Field, ...]:
    return _read(tuple(declared)).fields


def library_versions(declared: Sequence[str], types: Sequence[RecordType] = ()) -> dict[str, str]:
    """The packages on whose version the values of these properties depend, and those of these types."""
    declared = [*declared, *(each for type in types for each in type.properties)]
    faked = any(re.match(r"[^=]*=\s*(null\s*:[^,]*,\s*)?faker\s*:", each, re.IGNORECASE) for each in declared)
    return {"faker": faker_version()} if faked else {}


def with_properties(batch: EdgeBatch, declared: Sequence[str], seed: int) -> EdgeBatch:
    """The batch with these fields appended. An edge's delete and its repeats get the same values."""
    if not declared:
        return batch
    extra = _drawn(batch, declared, seed, "property", {})
    return replace(batch, fields=batch.fields + property_fields(declared), extra=extra)


def with_typed_properties(seed: int, type: RecordType, batch: EdgeBatch) -> EdgeBatch:
    """The same for one type of a typed graph. A changing property also depends on the stored "version"."""
    versioned = dict.fromkeys(type.changing, batch.id + batch.extra["version"] * _VERSION_STRIDE)
    extra = _drawn(batch, type.properties, seed, f"property/{type.name}", versioned)
    return replace(batch, fields=type.fields, extra=extra)


def _drawn(
    batch: EdgeBatch, declared: Sequence[str], seed: int, stage: str, counters: Mapping[str, Longs]
) -> dict[str, NDArray[Any]]:
    """The batch's `extra` with the properties' columns. One that is not in `counters` is drawn by id."""
    extra = dict(batch.extra)
    for name, each in _read(tuple(declared)).properties.items():
        ids = counters.get(name, batch.id)
        if isinstance(each.form, Template):
            extra[name] = each.form.fill(extra | {known: batch.stored(known) for known in _IDENTITY})
        else:
            extra[name] = each.form.draw(stage_key(seed, f"{stage}/{name}"), ids)
        masks = [extra[null_mask(field.name)] for field in each.uses if field.nullable]
        if each.nulls:
            masks.append(each.nulls.draw(stage_key(seed, f"null/{stage}/{name}"), ids))
        if masks:
            extra[null_mask(name)] = np.logical_or.reduce(masks)
        apply_preset(extra, name)
    return extra


def preset_key(name: str) -> str:
    """The key in `EdgeBatch.extra` of values that replace a number's own, as a carried one does. NaN replaces none."""
    return f"{name} is preset"


def apply_preset(extra: dict[str, NDArray[Any]], name: str) -> None:
    """Change the fresh column of this name in place, if it has preset values."""
    if (preset := extra.pop(preset_key(name), None)) is not None:
        rows = np.flatnonzero(preset == preset)
        extra[name][rows] = preset[rows]
        if null_mask(name) in extra:
            extra[null_mask(name)][rows] = False
