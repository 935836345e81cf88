"""The patterns of a truth, and a detector's alerts, from their JSON objects."""

import logging
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

from streamgen.core import units
from streamgen.core.errors import UsageError
from streamgen.planting.pattern import CUT_OFF
from streamgen.planting.shapes import SHAPES

log = logging.getLogger(__name__)

Located = Iterable[tuple[str, Any]]
_TRUTH_KEYS = ("pattern", "shape", "decoy", "nodes", "edges", "first_ts", "last_ts")


class Planted(NamedTuple):
    number: int
    shape: str
    decoy: bool
    cut_off: bool
    type: str | None
    edges: frozenset[int]
    nodes: frozenset[int]
    first_ts: int
    last_ts: int


class Alert(NamedTuple):
    edges: frozenset[int]
    nodes: frozenset[int]
    ts: float | None
    shape: str | None
    type: str | None


def read_truth(objects: Located) -> list[Planted]:
    """A record that comes twice counts once."""
    patterns: dict[Planted, None] = {}
    for where, value in objects:
        with _keys(where, value) as keys:
            if missing := [key for key in _TRUTH_KEYS if keys.get(key) is None]:
                raise ValueError(f"it has no {missing[0]}; TRUTH is what --truth wrote, and comes first")
            pattern = Planted(
                _id(keys["pattern"], "pattern"),
                _word(keys["shape"]) or "",
                _flag(keys["decoy"]),
                _word(keys.get("flaw")) == CUT_OFF,
                _word(keys.get("type")),
                _ids(keys, "edges"),
                _ids(keys, "nodes"),
                *(int(_time(keys, name) or 0) for name in ("first_ts", "last_ts")),
            )
            patterns[pattern] = None
    if len({pattern.number for pattern in patterns}) < len(patterns):
        log.warning("TRUTH has different patterns of the same number, so it is of more than one stream")
    if unknown := sorted({pattern.shape for pattern in patterns} - SHAPES.keys()):
        log.warning(f"TRUTH has the unknown shape {units.shown(unknown[0])}, which gets figures of its own")
    return list(patterns)


def read_alerts(objects: Located) -> list[Alert]:
    """One that calls itself a decoy raises no alarm, so the truth is a perfect detector's output."""
    alerts, decoys = [], 0
    for where, value in objects:
        with _keys(where, value) as keys:
            if keys.get("decoy") is not None and _flag(keys["decoy"]):
                decoys += 1
                continue
            edges, nodes = _ids(keys, "edges"), _ids(keys, "nodes")
            if not (edges or nodes):
                raise ValueError('an alert needs "edges" or "nodes", a list of ids')
            alerts.append(
                Alert(edges, nodes, _time(keys, "ts"), _word(keys.get("shape")), _word(keys.get("type")))
            )
    if decoys:
        log.info(f'left out of ALERTS, as they say "decoy": true: {decoys:,}')
    return alerts


@contextmanager
def _keys(where: str, value: Any) -> Iterator[dict[str, Any]]:
    """SQL engines change the case of names. A ValueError becomes an error that says where the object is."""
    try:
        if not isinstance(value, Mapping):
            raise ValueError(
                f'expected an object, such as {{"edges": [7, 90, 212]}}, not {units.shown(value)}'
            )
        yield {str(key).strip().lower(): each for key, each in value.items()}
    except ValueError as error:
        raise UsageError(f"{where}: {error}") from None


def _ids(keys: Mapping[str, Any], name: str) -> frozenset[int]:
    value = keys.get(name)
    if isinstance(value, str):  # as LISTAGG gives them
        value = re.findall(r"[^\s,;]+", value.strip().strip("[]"))
    if value is not None and (isinstance(value, Mapping) or not isinstance(value, Iterable)):
        raise ValueError(f"{name}: expected a list of ids, not {units.shown(value)}")
    return frozenset(
        each if type(each) is int else _id(each, name) for each in (() if value is None else value)
    )


def _id(value: Any, name: str) -> int:
    if isinstance(value, str) and re.fullmatch(r"\s*-?[0-9]{1,19}\s*", value):
        return int(value)
    if hasattr(value, "__index__") and not isinstance(value, bool):
        return int(value)
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return int(value)
    raise ValueError(f"{name}: expected whole numbers, as the stream's ids are, not {units.shown(value)}")


def _time(keys: Mapping[str, Any], name: str) -> float | None:
    if (value := keys.get(name)) is None:
        return None
    try:
        if isinstance(value, str) and not re.fullmatch(r"\s*-?[0-9.]+\s*", value):
            return units.epoch_ms(units.instant(value))
        if not isinstance(value, bool) and math.isfinite(float(value)):
            return float(value)
    except (ValueError, TypeError, OverflowError):
        pass
    raise ValueError(f"{name}: expected epoch milliseconds or an ISO 8601 time, not {units.shown(value)}")


def _flag(value: Any) -> bool:
    word = str(value).strip().lower()
    if word not in ("true", "false", "1", "0"):
        raise ValueError(f"decoy: expected true or false, not {units.shown(value)}")
    return word in ("true", "1")


def _word(value: Any) -> str | None:
    return value.strip().lower() if isinstance(value, str) else None
