"""How each format lays out a record: the bytes around the values, and how text is escaped."""

import json
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from streamgen.core.events import Field

# A spreadsheet would run text that starts like this.
FORMULA = re.compile(r"[=@\t\r]|[+-](?![0-9.]*\Z)")


@dataclass(frozen=True)
class RecordLayout:
    fields: Sequence[Field]
    prefixes: Sequence[bytes]  # one before each field
    suffix: bytes
    escape: Callable[[str], bytes]
    binary: bool = False  # Avro's numbers, not decimal text
    header: bytes = b""  # a file's first line


def avro(fields: Sequence[Field], framing: bytes = b"") -> RecordLayout:
    """A bare Avro body, after `framing`."""
    return RecordLayout(fields, [framing] + [b""] * (len(fields) - 1), b"", avro_bytes, binary=True)


def jsonl(fields: Sequence[Field], end: bytes = b"\n") -> RecordLayout:
    prefixes = [(b"," if index else b"{") + _json(field.name) + b":" for index, field in enumerate(fields)]
    return RecordLayout(fields, prefixes, b"}" + end, _json)


def csv(fields: Sequence[Field], end: bytes = b"\n") -> RecordLayout:
    header = ",".join(field.name for field in fields).encode() + end
    return RecordLayout(fields, [b""] + [b","] * (len(fields) - 1), end, csv_cell, header=header)


def edgelist(fields: Sequence[Field], end: bytes = b"\n") -> RecordLayout:
    return RecordLayout(fields, [b""] + [b" "] * (len(fields) - 1), end, csv_cell)


TEXT_LAYOUTS = {"jsonl": jsonl, "csv": csv, "edgelist": edgelist}


def avro_long(value: int) -> bytes:
    zigzag, out = (value << 1) ^ (value >> 63), bytearray()
    while zigzag > 0x7F:
        out.append(zigzag & 0x7F | 0x80)
        zigzag >>= 7
    return bytes([*out, zigzag])


def avro_bytes(value: str | bytes) -> bytes:
    data = value.encode() if isinstance(value, str) else value
    return avro_long(len(data)) + data


def csv_cell(value: str) -> bytes:
    """Quoted as in RFC 4180, unless it is one plain word."""
    return (value if re.fullmatch(r"\w+", value) else '"' + value.replace('"', '""') + '"').encode()


def _json(value: str) -> bytes:
    # Some readers split lines at these three, which JSON allows unescaped.
    text = json.dumps(value, ensure_ascii=False)
    return re.sub("[\x85\u2028\u2029]", lambda match: f"\\u{ord(match[0]):04x}", text).encode()
