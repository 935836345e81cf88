"""--property NAME=DIST: extra fields whose values depend on the seed, the name and the edge's id alone."""

import hashlib
import math
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamgen.core import units
from streamgen.core.errors import UsageError
from streamgen.core.events import EDGE_FIELDS, EdgeBatch, Field, Longs
from streamgen.core.seeds import stage_key
from streamgen.core.typed import RecordType

MAX_PROPERTIES = 100
MAX_TEXT = 100_000
# Odd and huge, so that no version of one id draws the same number as a version of another.
_VERSION_STRIDE = 0x5851F42D4C957F2D
_LARGEST = 1e18
_NORMAL_REACH = 8.6  # standard deviations; 53 random bits give no more
_RESERVED = {"op", *(field.name for field in EDGE_FIELDS)}
_FORMS = "uniform:LOW,HIGH, int:LOW,HIGH, normal:M,S, lognormal:M,S, choice:A,B=2 or text:LENGTH"
_CHOICE = re.compile(r'(?:"((?:[^"]|"")*)"|([^,=]*))(?:=([^,]*))?(,|\Z)')


class Property(ABC):
    field: Field

    @abstractmethod
    def draw(self, key: np.uint64, ids: Longs) -> NDArray[Any]: ...


class _Real(Property):
    def __init__(self, name: str, form: str, args: Sequence[str]) -> None:
        self._form = form
        self._args = first, second = tuple(map(units.number(-_LARGEST, _LARGEST), args))
        if second < (first if form == "uniform" else 0):
            raise ValueError("LOW is above HIGH" if form == "uniform" else "S cannot be negative")
        if form == "lognormal":
            if first + _NORMAL_REACH * second > math.log(_LARGEST):
                raise ValueError(
                    f"values could pass {_LARGEST:g}; M and S are those of the value's logarithm"
                )
            spread = max(math.exp(first - 2 * second) * min(second or 1, 1), 1e-300)
        else:
            spread = (second - first if form == "uniform" else second) or 1
            if form == "normal" and abs(first) + _NORMAL_REACH * second > _LARGEST:
                raise ValueError(f"values could pass {_LARGEST:g}")
        if spread < 1e-9:
            raise ValueError("values have at most 12 decimals, too few for this spread; scale them up")
        self.field = Field(name, "double", decimals=min(max(6 - math.floor(math.log10(spread)), 6), 12))

    def draw(self, key: np.uint64, ids: Longs) -> NDArray[Any]:
        from streamgen.kernels.effects import properties

        form = {"uniform": properties.UNIFORM, "normal": properties.NORMAL, "lognormal": properties.LOGNORMAL}
        values = np.empty(len(ids))
        properties.draw_reals(key, ids, form[self._form], *self._args, 10.0**self.field.decimals, values)
        return values


class _Integer(Property):
    """Also a label drawn evenly, since a label is stored as its index."""

    def __init__(self, field: Field, low: int, high: int) -> None:
        if low > high:
            raise ValueError("LOW is above HIGH")
        self.field, self._low, self._count = field, low, high - low + 1

    def draw(self, key: np.uint64, ids: Longs) -> NDArray[Any]:
        from streamgen.kernels.effects.properties import draw_integers

        values = np.empty_like(ids)
        draw_integers(key, ids, self._low, self._count, values)
        return values


class _Choice(Property):
    def __init__(self, name: str, listed: str) -> None:
        labels, weights, position, more = [], [], 0, ","
        while more:
            match = _CHOICE.match(listed, position)
            assert match is not None  # the unquoted form matches any text
            quoted, bare, weight, more = match.groups()
            if quoted is None and not bare.strip():
                raise ValueError('a choice is empty; write "" for empty text')
            labels.append(bare.strip() if quoted is None else quoted.replace('""', '"'))
            try:
                weights.append(1.0 if weight is None else units.number(0, _LARGEST)(weight))
            except ValueError:
                raise ValueError(
                    f"{weight!r} is no weight; put a label with = or , in double quotes"
                ) from None
            position = match.end()
        if not any(weights):
            raise ValueError("every weight is zero")
        if max(len(label.encode()) for label in labels) > MAX_TEXT:
            raise ValueError(f"a label is longer than {MAX_TEXT:,} bytes")
        self.field = Field(name, "string", tuple(labels))
        self._cumulative = np.cumsum(weights)
        self._cumulative /= self._cumulative[-1]

    def draw(self, key: np.uint64, ids: Longs) -> NDArray[Any]:
        from streamgen.kernels.effects.properties import draw_weighted

        values = np.empty_like(ids)
        draw_weighted(key, ids, self._cumulative, values)
        return values


def _padding(name: str, length: int) -> Property:
    """Random letters, from a pool of some megabytes: large enough that a codec cannot make light of it."""
    count = min(16384, (4 << 20) // length)
    noise = np.frombuffer(hashlib.shake_128(name.encode()).digest(count * length), np.uint8)
    letters = (noise % 26 + ord("a")).tobytes().decode()
    labels = tuple(letters[start : start + length] for start in range(0, len(letters), length))
    return _Integer(Field(name, "string", labels), 0, count - 1)


@lru_cache(maxsize=MAX_PROPERTIES)
def read_property(declared: str) -> Property:
    name, _, distribution = (part.strip() for part in declared.partition("="))
    if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name) or not distribution:
        raise ValueError("expected NAME=DIST, where NAME is of letters, digits and _, as Avro requires")
    form, _, rest = distribution.partition(":")
    match form.strip().lower(), rest.split(","):
        case ("uniform" | "normal" | "lognormal") as real, [_, _] as args:
            return _Real(name, real, args)
        case "int", [_, _] as args:
            return _Integer(Field(name, "long"), *map(units.count(-(10**18), 10**18), args))
        case "choice", _:
            return _Choice(name, rest)
        case "text", [length]:
            return _padding(name, units.count(1, MAX_TEXT)(length))
    raise ValueError(f"expected {_FORMS}")


def parse_properties(value: Any) -> tuple[str, ...]:
    """From one NAME=DIST, a list of them, or a mapping of names to distributions."""
    if isinstance(value, Mapping):
        value = [f"{name}={distribution}" for name, distribution in value.items()]
    declared = units.texts(value)
    if len(declared) > MAX_PROPERTIES:
        raise UsageError(f"--property: at most {MAX_PROPERTIES} properties")
    taken = set(_RESERVED)
    for each in declared:
        try:
            name = read_property(each).field.name.lower()  # SQL engines ignore case
            if name in taken:
                raise ValueError("that name is taken; choose another")
        except ValueError as error:
            raise UsageError(f"--property {units.shown(each)}: {error}") from None
        taken.add(name)
    return declared


def property_fields(declared: Sequence[str]) -> tuple[Field, ...]:
    return tuple(read_property(each).field for each in declared)


def with_properties(batch: EdgeBatch, declared: Sequence[str], seed: int) -> EdgeBatch:
    """The batch with these fields appended. An edge's delete and its repeats get the same values."""
    if not declared:
        return batch
    columns = {
        each.field.name: each.draw(stage_key(seed, f"property/{each.field.name}"), batch.id)
        for each in map(read_property, declared)
    }
    return replace(batch, fields=batch.fields + property_fields(declared), extra={**batch.extra, **columns})


def with_typed_properties(seed: int, type: RecordType, batch: EdgeBatch) -> EdgeBatch:
    """The same for one type of a typed graph. A changing property also depends on the stored "version"."""
    versioned = batch.id + batch.extra["version"] * _VERSION_STRIDE
    columns = {}
    for each in map(read_property, type.properties):
        name = each.field.name
        key = stage_key(seed, f"property/{type.name}/{name}")
        columns[name] = each.draw(key, versioned if name in type.changing else batch.id)
    return replace(batch, fields=type.fields, extra={**batch.extra, **columns})
