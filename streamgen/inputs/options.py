"""The options that settle what a file leaves open."""

import codecs
from dataclasses import dataclass
from typing import Any, ClassVar

from streamgen.core import units
from streamgen.core.spec import Spec, option

STDIN = "-"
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
            chosen[role] = int(column) - 1 if column.isdecimal() and len(column) < 9 else column
        elif role in ROLES:
            chosen[role] = position
    if -1 in chosen.values():
        raise ValueError("columns count from 1")
    if not {"src", "dst"} <= chosen.keys():
        raise ValueError("expected at least src and dst, as in src,dst,_,ts or src=From,dst=To,ts=Date")
    return chosen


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
        units.choice("s", "ms", "us", "ns", "excel"),
        "What numeric times count since 1970: s, ms, us or ns; excel for a spreadsheet's day numbers. "
        "By default judged by their size.",
        "UNIT",
    )
    date_order: str | None = option(
        None, units.choice("dmy", "mdy", "ymd"), "How to read a date such as 01/02/03.", "dmy|mdy|ymd"
    )
    separator: str | None = option(
        None,
        units.choice(*SEPARATORS),
        "comma, semicolon, tab, pipe or space. By default judged by the first lines.",
        "NAME",
    )
    encoding: str | None = option(
        None, _parse_encoding, "Of a text file that is neither UTF-8 nor UTF-16, such as cp1252.", "NAME"
    )
    text_ids: bool = option(False, units.switch, "Take every node id as text, even where most are numbers.")
    id_map: str | None = option(
        None,
        units.text,
        "Where to write the number given to each text node id, as CSV. "
        "By default NAME.ids.csv in the current directory.",
        "FILE",
    )
