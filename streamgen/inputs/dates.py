"""Dates and times as people and programs write them."""

import re
from datetime import UTC, datetime, timedelta, timezone
from typing import NamedTuple

from streamgen.units import EPOCH

_MILLISECOND = timedelta(milliseconds=1)
_LONGEST = 80
_MONTHS = "january february march april may june july august september october november december"
_MONTH = {
    spelled: number
    for number, name in enumerate(_MONTHS.split(), 1)
    for spelled in (name, name[:3], name[:4])
}
CLOCK = re.compile(
    r"(?:t|:|(?<![\d:]))(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?\s*(?:([ap])\.?m\.?)?"
    r"\s*(z|utc|gmt)?\s*(?:([+-])(\d\d?):?(\d\d)?)?(?:\s*utc)?(?![\d:])",
    re.IGNORECASE,
)
_IGNORED = re.compile(r"\b(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?\b|(?<=\d)(st|nd|rd|th)\b")
_DATE = re.compile(r"[\s,]*(\w{1,9})[\s,./-]+(\w{1,9})[\s,./-]+(\d{1,4})[\s,.]*", re.ASCII)
_COMPACT = re.compile(r"(19|20)\d{6}(\d{6})?|\d{8}T.*", re.ASCII)


class Moment(NamedTuple):
    ms: int
    zoned: bool


def parse_date(text: str, order: str) -> Moment | None:
    """`order` is for a date that does not show its own by a month's name or a leading year of four digits."""
    if len(text) > _LONGEST:
        return None
    try:
        if _COMPACT.fullmatch(text):
            moment = datetime.fromisoformat(f"{text[:8]}T{text[8:]}" if text[8:].isdigit() else text)
        else:
            moment = _spelled_out(text.lower(), order)
    except (ValueError, KeyError):
        return None
    return Moment((moment.replace(tzinfo=moment.tzinfo or UTC) - EPOCH) // _MILLISECOND, bool(moment.tzinfo))


def is_date(text: str) -> bool:
    return any(parse_date(text, order) for order in ("dmy", "mdy", "ymd"))


def _spelled_out(text: str, order: str) -> datetime:
    clock = CLOCK.search(text)
    if clock:
        text = f"{text[: clock.start()]} {text[clock.end() :]}"
    date = _DATE.fullmatch(_IGNORED.sub("", text))
    if date is None:
        raise ValueError(text)
    if date[1].isalpha():
        order = "mdy"
    elif len(date[1]) == 4:
        order = "ymd"
    elif date[2].isalpha() and order == "mdy":
        order = "dmy"
    year, month, day = (date[order.index(part) + 1] for part in "ymd")
    if len(year) not in (2, 4):
        raise ValueError(text)
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900  # as POSIX has it
    midnight = datetime(century + int(year), int(month) if month.isdigit() else _MONTH[month], int(day))
    return _at(midnight, clock) if clock else midnight


def _at(midnight: datetime, clock: re.Match[str]) -> datetime:
    hour, minute, second, fraction, half, utc, sign, zone_hours, zone_minutes = clock.groups("")
    if half and int(hour) > 12:
        raise ValueError(hour)
    offset = timedelta(hours=int(zone_hours or 0), minutes=int(zone_minutes or 0))
    return midnight.replace(
        hour=int(hour) % 12 + 12 * (half == "p") if half else int(hour),
        minute=int(minute),
        second=int(second or 0),
        microsecond=int(fraction[:6].ljust(6, "0")),
        tzinfo=timezone(-offset if sign == "-" else offset) if sign or utc else None,
    )
