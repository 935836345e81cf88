"""The forms that a property's values can take, each drawn from a key and an id alone."""

import hashlib
import math
import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamgen.core import units
from streamgen.core.events import TEXT_PADDING, Field, Longs
from streamgen.effects.faker_pools import DEFAULT_POOL, MAX_POOL, faker_pool

MAX_TEXT = 100_000
_LARGEST = 1e18
_MOST_DECIMALS = 12
_NORMAL_REACH = 8.6  # standard deviations; 53 random bits give no more
_UUID_LENGTH = 36
_FORMS = (
    "uniform:LOW,HIGH, int:LOW,HIGH, normal:M,S, lognormal:M,S, choice:A,B=2, text:LENGTH, bool:P, "
    "time:FROM,TO, uuid, faker:PROVIDER, template:TEXT or null:SHARE,DIST"
)
_CHOICE = re.compile(r'(?:"((?:[^"]|"")*)"|([^,=]*))(?:=([^,]*))?(,|\Z)')


class Form(ABC):
    """Draws a value for each id."""

    field: Field

    @abstractmethod
    def draw(self, key: np.uint64, ids: Longs) -> NDArray[Any]: ...


class _Real(Form):
    def __init__(self, name: str, form: str, args: Sequence[str]) -> None:
        self._form = form
        self._args = first, second = tuple(map(units.number(-_LARGEST, _LARGEST), args[:2]))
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
        if len(args) > 2:
            self._decimals = _parse_decimals(args[2])
        elif spread < 1e-9:
            raise ValueError("values have at most 12 decimals, too few for this spread; scale them up")
        else:
            self._decimals = min(max(6 - math.floor(math.log10(spread)), 6), _MOST_DECIMALS)
        # A whole number is still written with a point, so that readers take it for a double.
        self.field = Field(name, "double", decimals=max(self._decimals, 1))

    def draw(self, key: np.uint64, ids: Longs) -> NDArray[Any]:
        from streamgen.kernels.effects import properties

        form = {"uniform": properties.UNIFORM, "normal": properties.NORMAL, "lognormal": properties.LOGNORMAL}
        values = np.empty(len(ids))
        properties.draw_reals(key, ids, form[self._form], *self._args, 10.0**self._decimals, values)
        return values


class _Integer(Form):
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


class _Choice(Form):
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


def _padding(name: str, length: int) -> Form:
    """Random letters, from a pool of some megabytes: large enough that a codec cannot make light of it."""
    count = min(16384, (4 << 20) // length)
    noise = np.frombuffer(hashlib.shake_128(name.encode()).digest(count * length), np.uint8)
    letters = (noise % 26 + ord("a")).tobytes().decode()
    labels = tuple(letters[start : start + length] for start in range(0, len(letters), length))
    return _Integer(Field(name, "string", labels), 0, count - 1)


class Boolean(Form):
    def __init__(self, name: str, share: float) -> None:
        self.field, self._cumulative = Field(name, "boolean"), np.array([share, 1.0])

    def draw(self, key: np.uint64, ids: Longs) -> NDArray[Any]:
        from streamgen.kernels.effects.properties import draw_weighted

        values = np.empty_like(ids)
        draw_weighted(key, ids, self._cumulative, values)
        return values == 0


class _Uuid(Form):
    def __init__(self, name: str) -> None:
        self.field = Field(name, "string", width=_UUID_LENGTH + TEXT_PADDING)

    def draw(self, key: np.uint64, ids: Longs) -> NDArray[Any]:
        from streamgen.kernels.effects.text import draw_uuids

        values = np.zeros(len(ids), f"S{self.field.width}")
        draw_uuids(key, ids, values.ctypes.data, self.field.width)
        return values


class _Faked(Form):
    """One of a pool of values from a Faker provider."""

    def __init__(self, name: str, provider: str, size: int) -> None:
        pool = faker_pool(provider, size)
        self._numbers = None
        if isinstance(pool[0], str):
            self.field = Field(name, "string", pool)
        else:
            self._numbers = np.array(pool)
            types: dict[type, Any] = {bool: "boolean", int: "long", float: "double"}
            self.field = Field(name, types[type(pool[0])])
        self._place = _Integer(self.field, 0, size - 1)

    def draw(self, key: np.uint64, ids: Longs) -> NDArray[Any]:
        places = self._place.draw(key, ids)
        return places if self._numbers is None else self._numbers[places]


def _parse_decimals(text: str) -> int:
    try:
        return units.count(0, _MOST_DECIMALS)(text)
    except ValueError:
        raise ValueError(f"the third number is the decimals, from 0 to {_MOST_DECIMALS}") from None


def _times(name: str, ends: Sequence[str]) -> Form:
    try:
        first, last = (units.epoch_ms(units.instant(end)) for end in ends)
    except ValueError:  # `now` too, with which a seed would not keep its stream
        raise ValueError("expected two ISO 8601 times, such as time:2020-01-01,2025-06-30T12:00") from None
    if first > last:
        raise ValueError("FROM is after TO")
    return _Integer(Field(name, "timestamp"), first, last)


def read_form(name: str, form: str, rest: str) -> Form:
    """From the two sides of the colon in FORM:ARGUMENTS."""
    match form, rest.split(","):
        case (("uniform" | "normal" | "lognormal"), ([_, _] | [_, _, _]) as args):
            return _Real(name, form, args)
        case "int", [_, _] as args:
            return _Integer(Field(name, "long"), *map(units.count(-(10**18), 10**18), args))
        case "choice", _:
            return _Choice(name, rest)
        case "text", [length]:
            return _padding(name, units.count(1, MAX_TEXT)(length))
        case "bool", [share]:
            return Boolean(name, units.probability(share))
        case "time", [_, _] as args:
            return _times(name, args)
        case "uuid", [""]:
            return _Uuid(name)
        case "faker", [provider]:
            return _Faked(name, provider.strip(), DEFAULT_POOL)
        case "faker", [provider, size]:
            return _Faked(name, provider.strip(), units.count(1, MAX_POOL)(size))
    raise ValueError(f"expected {_FORMS}")
