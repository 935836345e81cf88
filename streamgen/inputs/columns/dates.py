"""Dates and times as people and programs write them."""

import re
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from typing import NamedTuple

from streamgen.core.units import EPOCH

DAY_MS = 86_400_000

_EPOCH_DAY = date(1970, 1, 1).toordinal()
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
_COMPACT = re.compile(
    r"((?:19|20)\d\d)(\d\d)(\d\d)(?:t?(\d\d)(\d\d)(?:(\d\d)(\d{3}|\d{6})?((?<=t.{6}).*)?)?)?", re.ASCII
)
# Mail follows an offset with the zone's name, as in -0700 (PDT).
_ZONE_NAME = re.compile(r"(?<=[+-]\d{4})\s*\([^()]*\)$")


class Moment(NamedTuple):
    ms: int
    zoned: bool


def parse_date(text: str, order: str) -> Moment | None:
    """`order` is for a date that does not show its own by a month's name or a leading year of four digits."""
    if len(text) > _LONGEST:
        return None
    text = _ZONE_NAME.sub("", text.lower())
    if compact := _COMPACT.fullmatch(text):
        fraction = f".{compact[7]}" if compact[7] else ""
        of_day = f" {compact[4]}:{compact[5]}:{compact[6] or '00'}{fraction}{compact[8] or ''}"
        text = compact.expand(r"\1-\2-\3") + (of_day if compact[4] else "")
    clock = CLOCK.search(text)
    midnight = _midnight(f"{text[: clock.start()]} {text[clock.end() :]}" if clock else text, order)
    within_day = _time_of_day(*clock.groups("")) if clock else Moment(0, False)
    if midnight is None or within_day is None:
        return None
    return Moment(midnight + within_day.ms, within_day.zoned)


def parse_formatted(text: str, pattern: str) -> Moment | None:
    try:
        found = datetime.strptime(text, pattern)
    except ValueError:
        return None
    since_epoch = found.replace(tzinfo=found.tzinfo or UTC) - EPOCH
    return Moment(since_epoch // timedelta(milliseconds=1), found.tzinfo is not None)


def is_date(text: str) -> bool:
    return any(parse_date(text, order) for order in ("dmy", "mdy", "ymd"))


# A long column has few different days and times of day.
@lru_cache(maxsize=1 << 15)
def _midnight(text: str, order: str) -> int | None:
    if not (parts := _DATE.fullmatch(_IGNORED.sub("", text))):
        return None
    if parts[1].isalpha():
        order = "mdy"
    elif len(parts[1]) == 4:
        order = "ymd"
    elif parts[2].isalpha() and order == "mdy":
        order = "dmy"
    year, month, day = (parts[order.index(part) + 1] for part in "ymd")
    try:
        century = {4: 0, 2: 2000 if int(year) < 69 else 1900}[len(year)]  # as POSIX has it
        found = date(century + int(year), int(month) if month.isdigit() else _MONTH[month], int(day))
    except (ValueError, KeyError):
        return None
    return (found.toordinal() - _EPOCH_DAY) * DAY_MS


@lru_cache(maxsize=1 << 17)
def _time_of_day(*clock: str) -> Moment | None:
    hour, minute, second, fraction, half, utc, sign, zone_hours, zone_minutes = clock
    hours = int(hour) % 12 + 12 * (half == "p") if half and int(hour) <= 12 else int(hour)
    try:
        at, zone = (
            time(hours, int(minute), int(second or 0)),
            time(int(zone_hours or 0), int(zone_minutes or 0)),
        )
    except ValueError:
        return None
    minutes = at.hour * 60 + at.minute - (zone.hour * 60 + zone.minute) * (-1 if sign == "-" else 1)
    return Moment((minutes * 60 + at.second) * 1000 + int(fraction[:3].ljust(3, "0")), bool(sign or utc))
