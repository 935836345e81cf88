"""The options that settle what a file leaves open."""

import codecs
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, ClassVar

from streamgen.core import units
from streamgen.core.errors import UsageError
from streamgen.core.spec import Spec, option

STDIN = "-"
ID_MAP_SUFFIX = ".ids.csv"
ROLES = ("src", "dst", "ts", "id", "op")
SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "pipe": "|", "space": " "}
_ROLE_ALIASES = {"source": "src", "target": "dst", "time": "ts", "timestamp": "ts"}


def chosen_columns(columns: str) -> dict[str, int | str]:
    """The column of each role: a position from 0, or a name."""
    chosen: dict[str, int | str] = {}
    for position, part in enumerate(columns.split(",")):
        word, named, column = (each.strip() for each in part.partition("="))
        role = _ROLE_ALIASES.get(word.lower(), word.lower())
        if bool(named) != ("=" in columns) or (named and (role not in ROLES or not column)):
            raise ValueError(f"expected ROLE=COLUMN throughout, where the roles are {', '.join(ROLES)}")
        if role in chosen:
            raise ValueError(f"{role} is given twice")
        if named:
            chosen[role] = _number_or_name(column)
        elif role in ROLES:
            chosen[role] = position
    if -1 in chosen.values():
        raise ValueError("columns count from 1")
    if not {"src", "dst"} <= chosen.keys():
        raise ValueError("expected at least src and dst, as in src,dst,_,ts or src=From,dst=To,ts=Date")
    return chosen


def kept_columns(keep: Sequence[str]) -> Iterator[tuple[str, int | str]]:
    """For each column to keep: its new name if it has one, and its position from 0 or its name."""
    for each in keep:
        field, renamed, column = (part.strip() for part in each.rpartition("="))
        if renamed and not re.fullmatch(r"[A-Za-z_]\w*", field, re.ASCII):
            raise ValueError("expected NAME=COLUMN, with a name of letters, digits and _")
        if not column or _number_or_name(column) == -1:
            raise ValueError("expected columns by name, or by number from 1, such as amount,type or weight=3")
        yield field, _number_or_name(column)


def parse_keep(value: Any) -> tuple[str, ...]:
    keep = tuple(part.strip() for each in units.texts(value) for part in each.split(","))
    list(kept_columns(keep))
    return keep


def _number_or_name(column: str) -> int | str:
    return int(column) - 1 if column.isdecimal() and len(column) < 9 else column


def _parse_separator(value: Any) -> str:
    """The usual ones are stored by their names."""
    text = units.text(value)
    if text.strip().lower() in SEPARATORS:
        return text.strip().lower()
    text = re.sub(r"\\x([0-7][0-9a-fA-F])", lambda code: chr(int(code[1], 16)), text.replace("\\t", "\t"))
    if re.search('["\0\r\n\ud800-\udfff]|[a-zA-Z]{3}', text) or len(text) > 8:
        raise ValueError(f"expected {', '.join(SEPARATORS)}, or up to 8 characters such as :: but no quote")
    return next((name for name, separator in SEPARATORS.items() if separator == text), text)


def _parse_time_format(value: Any) -> str:
    pattern = units.text(value)
    try:
        datetime.strptime(datetime(2000, 1, 2, tzinfo=UTC).strftime(pattern), pattern)
    except (ValueError, re.error):
        pattern = ""
    if not re.search("%[a-zA-Z]", pattern):
        raise ValueError("expected a pattern for Python's strptime, such as '%d.%m.%Y %H:%M'")
    return pattern


def _parse_columns(value: Any) -> str:
    columns = ",".join(units.texts(value))
    chosen_columns(columns)
    return columns


def _parse_encoding(value: Any) -> str:
    try:
        name = codecs.lookup(units.text(value)).name
        "1,2".encode(name).decode(name)  # refuses codecs that are not for text, such as zlib
    except (LookupError, UnicodeError):
        raise ValueError("expected a text encoding, such as utf-8, cp1252 or shift_jis") from None
    return name


@dataclass(frozen=True, kw_only=True)
class ReadOptions(Spec):
    heading: ClassVar[str] = "Input"

    columns: str | None = option(
        None,
        _parse_columns,
        "What the columns are, in order (src,dst,_,ts) or by name or number (src=From,dst=To,ts=4).",
        "LIST",
    )
    time_unit: str | None = option(
        None,
        units.choice("s", "ms", "us", "ns", "min", "h", "d", "excel", "year"),
        "What numeric times count since 1970: s, ms, us, ns, min, h or d; excel for a spreadsheet's day "
        "numbers; year for years such as 1991. By default judged by their size.",
        "UNIT",
    )
    time_format: str | None = option(
        None, _parse_time_format, "How times are written, for strptime: '%d.%m.%Y %Hh%M'.", "PATTERN"
    )
    date_order: str | None = option(
        None, units.choice("dmy", "mdy", "ymd"), "How to read a date such as 01/02/03.", "dmy|mdy|ymd"
    )
    separator: str | None = option(
        None,
        _parse_separator,
        "comma, semicolon, tab, pipe, space, or the characters themselves. By default judged by the first lines.",
        "TEXT",
    )
    encoding: str | None = option(
        None, _parse_encoding, "Of a text file that is neither UTF-8 nor UTF-16, such as cp1252.", "NAME"
    )
    text_ids: bool = option(False, units.switch, "Take every node id as text, even where most are numbers.")
    bipartite: bool = option(
        False,
        units.switch,
        "Sources and targets are two kinds of node, so user 1 is not film 1. By default as the header says.",
    )
    no_bipartite: bool = option(False, units.switch, "They are one kind of node, whatever the header says.")
    skip_bad_rows: bool = option(
        False, units.switch, "Leave out the rows that cannot be read, and count them."
    )
    id_map: str | None = option(
        None,
        units.text,
        "Where to write the number given to each text node id, as CSV. "
        "By default NAME.ids.csv in the current directory.",
        "FILE",
    )
    # The other columns to read. It is a replay's --keep, which no other command has a use for.
    keep: tuple[str, ...] = ()
    # Take a column of rising numbers for the time where no other is. `fit` does, as it can do little without one.
    needs_time: bool = False

    def check(self) -> None:
        if self.bipartite and self.no_bipartite:
            raise UsageError("--bipartite and --no-bipartite contradict each other; give one of the two")
        if self.time_format and (self.time_unit or self.date_order):
            raise UsageError("--time-format says all about the times; leave out --time-unit and --date-order")
