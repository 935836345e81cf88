"""The grammar of option values.

A parser takes text as a user types it, or the Python value, and returns a value that JSON can hold and
that the same parser leaves unchanged. It raises ValueError with what it expected.
"""

import math
import numbers
import os
import re
from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from typing import Any

Parser = Callable[[Any], Any]

MAX_COUNT = 2**62
MAX_SECONDS = 1e11
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
LAST_MILLISECOND = 253_402_300_799_999  # of the year 9999

_NUMBER = r"(?:[0-9][0-9_]{0,40}(?:\.[0-9]{0,40})?|\.[0-9]{1,40})(?:[eE][+-]?[0-9]{1,3})?"
_MULTIPLES = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "b": 10**9, "t": 10**12}
_SECONDS = {
    **dict.fromkeys(("", "s", "sec"), Decimal(1)),
    **dict.fromkeys(("m", "min"), Decimal(60)),
    "ms": Decimal("0.001"),
    "h": Decimal(3600),
    "d": Decimal(86400),
    "w": Decimal(604800),
}
_BYTES = {
    "": 1,
    "b": 1,
    **{f"{prefix}b": 1000**power for power, prefix in enumerate("kmgt", 1)},
    **{prefix + tail: 1024**power for power, prefix in enumerate("kmgt", 1) for tail in ("", "i", "ib")},
}


def _scaled(value: Any, units: dict[str, Any]) -> Decimal | None:
    """A finite number with one of the given suffixes, or None."""
    if isinstance(value, bool):
        return None
    if isinstance(value, numbers.Integral):
        return Decimal(int(value))
    if isinstance(value, numbers.Real):
        return Decimal(repr(float(value))) if math.isfinite(value) else None
    match = (
        re.fullmatch(rf"([+-]?{_NUMBER})\s*([a-zA-Z]*)", value.strip()) if isinstance(value, str) else None
    )
    if match is None or match[2].lower() not in units:
        return None
    return Decimal(match[1].replace("_", "")) * units[match[2].lower()]


def count(low: int = 0, high: int = MAX_COUNT) -> Callable[[Any], int]:
    """Whole numbers, written as 5000, 10k, 1.5M, 1e9 or 1_000."""

    def parse(value: Any) -> int:
        amount = _scaled(value, _MULTIPLES)
        if amount is None or amount != amount.to_integral_value():
            raise ValueError("expected a whole number" + (", such as 500, 10k or 1.5M" if high > 1e6 else ""))
        if amount < low:
            raise ValueError(f"must be at least {low:,}")
        if amount > high:
            raise ValueError(f"must be at most {high:,}")
        return int(amount)

    return parse


def number(low: float, high: float) -> Callable[[Any], float]:
    """Real numbers from low to high, both included."""

    def parse(value: Any) -> float:
        amount = _scaled(value, _MULTIPLES)
        if amount is None or not low <= float(amount) <= high:
            raise ValueError(f"expected a number from {low:g} to {high:g}")
        return float(amount)

    return parse


probability = number(0, 1)


def number_or_max(low: float, high: float) -> Callable[[Any], float | str]:
    def parse(value: Any) -> float | str:
        try:
            return "max" if value == "max" else number(low, high)(value)
        except ValueError as error:
            raise ValueError(f"{error}, or max") from None

    return parse


def duration(value: Any) -> float:
    """Seconds, from 500ms, 30s, 10m, 1h30m, 7d, a bare number of seconds or a timedelta."""
    if isinstance(value, timedelta):
        value = value.total_seconds()
    parts = re.split(r"(?<=[smhdwn])\s*(?=[0-9])", value) if isinstance(value, str) else [value]
    amounts = [_scaled(part, _SECONDS) for part in parts]
    if None in amounts:
        raise ValueError("expected a duration, such as 500ms, 30s, 10m or 2h")
    seconds = float(sum(amount for amount in amounts if amount))
    if not 0.001 <= seconds <= MAX_SECONDS:
        raise ValueError("must be from 1ms to 3,000 years")
    return seconds


def size(value: Any) -> int:
    """Bytes, from 512MB, 2GiB or 2G (which is GiB, as in Docker and the JVM)."""
    amount = _scaled(value, _BYTES)
    if amount is None or not 1 <= amount <= MAX_COUNT:
        raise ValueError("expected a size above zero, such as 512MB or 4GiB")
    return int(amount)


def instant(value: Any) -> str:
    """`now`, or a moment as ISO 8601 in UTC. A moment without an offset is taken as UTC."""
    if isinstance(value, str) and value.strip().lower() == "now":
        return "now"
    try:
        moment = datetime.fromisoformat(value.isoformat() if isinstance(value, date) else value.strip())
        return iso_time((moment.replace(tzinfo=moment.tzinfo or UTC) - EPOCH) // timedelta(milliseconds=1))
    except (ValueError, AttributeError, OverflowError, TypeError):
        raise ValueError("expected now, or an ISO 8601 time such as 2030-01-01T00:00:00Z") from None


def iso_time(epoch_ms: int) -> str:
    moment = EPOCH + timedelta(milliseconds=epoch_ms)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def epoch_ms(iso: str) -> int:
    return (datetime.fromisoformat(iso) - EPOCH) // timedelta(milliseconds=1)


def choice(*words: str) -> Callable[[Any], str]:
    def parse(value: Any) -> str:
        word = value.strip().lower() if isinstance(value, str) else None
        if word is None or word not in words:
            raise ValueError(f"expected one of {', '.join(words)}")
        return word

    return parse


def switch(value: Any) -> bool:
    if not isinstance(value, bool):
        raise ValueError("expected true or false")
    return value


def text(value: Any) -> str:
    """Non-empty text, or a path."""
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if not isinstance(value, str) or not value or "\0" in value:
        raise ValueError("expected some text")
    return value


def texts(value: Any) -> tuple[str, ...]:
    """The values of an option that repeats: a list, or just one."""
    return tuple(map(text, value if isinstance(value, list | tuple) else [value]))


def shown(value: Any) -> str:
    """A user's value for an error message: one short line."""
    line = value if isinstance(value, str) and value.isprintable() and value else repr(value)
    return line if len(line) <= 80 else line[:77] + "..."


def plain_number(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(value)).removesuffix(".0")
