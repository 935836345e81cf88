"""The options for planting, and the grammar of one --plant."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, TypeVar

from streamgen.core import units
from streamgen.core.errors import UsageError, suggestion
from streamgen.core.spec import Spec, option
from streamgen.kafka.address import KAFKA, parse_url
from streamgen.planting.shapes import SHAPES, steps_of

Amount = TypeVar("Amount", int, float)

MAX_PLANTS, MAX_SIZE = 64, 200
# A slow decoy takes from this many to that many times the longest `over`.
SLOW = (2, 3)
_KEYS = ("size", "every", "over", "carry", "type")


@dataclass(frozen=True)
class Plant:
    """One --plant. A range has its least and its most, and times are in seconds."""

    shape: str
    size: tuple[int, int] = (5, 5)
    every: float = 10.0
    over: tuple[float, float] = (60.0, 60.0)
    carry: str | None = None
    type: str | None = None

    def __str__(self) -> str:
        """With every default spelled out, as checkpoints and manifests store it."""
        size = "-".join(map(str, dict.fromkeys(self.size)))
        over = "-".join(map(_seconds, dict.fromkeys(self.over)))
        values = zip(_KEYS, (size, _seconds(self.every), over, self.carry, self.type), strict=True)
        return f"{self.shape}:" + ",".join(f"{key}={value}" for key, value in values if value)

    @property
    def most_edges(self) -> int:
        return len(steps_of(self.shape, self.size[1]))

    def refusal(self, reason: str) -> UsageError:
        return UsageError(f"--plant {units.shown(str(self))}: {reason}")


def _seconds(value: float) -> str:
    return f"{units.plain_number(value)}s"


def _range(value: Any, parse: Callable[[Any], Amount]) -> tuple[Amount, Amount]:
    ends = list(value) if isinstance(value, list | tuple) else [value]
    if isinstance(value, str):
        ends = [end.strip() for end in re.split(r"(?<=[^eE])[-–]", value)]
        if len(ends) == 2 and re.fullmatch(r"[0-9.]+", ends[0]):  # 1-2m is from one minute to two
            unit = re.fullmatch(r"[0-9.]+\s*([a-zA-Z]+)", ends[1])
            ends[0] += unit[1] if unit else ""
    if len(ends) not in (1, 2):
        raise ValueError("expected one value, or a range such as 4-7")
    least, most = parse(ends[0]), parse(ends[-1])
    if least > most:
        raise ValueError("a range goes from the least to the most")
    return least, most


def _keys(text: str) -> dict[str, Any]:
    shape, _, rest = text.partition(":")
    keys = {"shape": shape}
    for part in filter(str.strip, rest.split(",")):
        key, _, value = (word.strip() for word in part.partition("="))
        if not value:
            raise ValueError("expected SHAPE:KEY=VALUE,KEY=VALUE, such as cycle:size=4,every=30s")
        if key.lower() in keys:
            raise ValueError(f"{key} is given twice")
        keys[key.lower()] = value
    return keys


def read_plant(value: Any) -> Plant:
    """From SHAPE:KEY=VALUE,…, or from a mapping that has `shape` among its keys."""
    keys = dict(value) if isinstance(value, Mapping) else _keys(units.text(value))
    shape = str(keys.pop("shape", "")).strip().lower().replace("_", "-")
    if shape not in SHAPES:
        raise ValueError("no such shape" + (suggestion(shape, SHAPES) or f"; there are {', '.join(SHAPES)}"))
    parsers: dict[str, units.Parser] = {
        "size": lambda size: _range(size, units.count(SHAPES[shape].least_size, MAX_SIZE)),
        "every": units.duration,
        "over": lambda over: _range(over, units.duration),
        "carry": _name,
        "type": _name,
    }
    for key, given in keys.items():
        if key not in parsers:
            hint = suggestion(str(key), _KEYS) or f"; the keys are {', '.join(_KEYS)}"
            raise ValueError(f"unknown key {units.shown(key)}{hint}")
        try:
            keys[key] = parsers[key](given)
        except ValueError as error:
            raise ValueError(f"{key}: {error}") from None
    return Plant(shape, **keys)


def _name(value: Any) -> str:
    if not re.fullmatch(r"\w+", units.text(value), re.ASCII):
        raise ValueError("expected a name")
    return value


def _parse_plants(value: Any) -> tuple[str, ...]:
    listed, plants = value if isinstance(value, list | tuple) else [value], []
    if len(listed) > MAX_PLANTS:
        raise UsageError(f"--plant: at most {MAX_PLANTS} of them")
    for each in listed:
        try:
            plants.append(str(read_plant(each)))
        except ValueError as error:
            raise UsageError(f"--plant {units.shown(each)}: {error}") from None
    return tuple(plants)


@dataclass(frozen=True, kw_only=True)
class Planting(Spec):
    heading: ClassVar[str] = "Patterns"

    plant: tuple[str, ...] = option(
        (),
        _parse_plants,
        f"Plant a pattern again and again: {', '.join(SHAPES)}. Add any of "
        ":size=5,every=10s,over=1m,carry=PROPERTY,type=TYPE. Repeatable.",
        "SHAPE",
    )
    decoys: float = option(
        0.0,
        units.probability,
        "Make this share of the patterns near misses: a step missing, out of order, or too slow.",
        "SHARE",
    )

    def check(self) -> None:
        if self.decoys and not self.plant:
            raise UsageError("--decoys are near misses of planted patterns; add --plant SHAPE")

    @cached_property
    def plants(self) -> tuple[Plant, ...]:
        return tuple(map(read_plant, self.plant))

    def longest(self, plant: Plant) -> float:
        """The most seconds that one of its patterns, or a decoy, can take."""
        return plant.over[1] * (SLOW[1] if self.decoys else 1)


def _parse_truth(value: Any) -> str:
    place = units.text(value)
    if place.startswith(KAFKA):
        parse_url(place, "--truth")
    elif place == "-" or "://" in place:
        raise UsageError("--truth: expected a file, or kafka://HOST:PORT/TOPIC")
    return place


@dataclass(frozen=True, kw_only=True)
class TruthOptions(Spec):
    heading: ClassVar[str] = "Patterns"

    truth: str | None = option(
        None,
        _parse_truth,
        "Write a JSON record of each planted pattern to this file, or to kafka://HOST:PORT/TOPIC.",
        "DEST",
    )

    def check_against(self, planting: Planting) -> None:
        if self.truth and not planting.plant:
            raise UsageError("--truth records planted patterns; add --plant SHAPE")
