"""How each format lays out a record: the bytes around the values, and how text is escaped."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from json.encoder import encode_basestring
from typing import Literal

from streamgen.core.events import Field

# A spreadsheet would run text that starts like this.
FORMULA = re.compile(r"[=@\t\r]|[+-](?![0-9.]*\Z)")
# Spaces cannot set off an empty cell, so an edge list marks a null as PostgreSQL and MySQL do.
EDGELIST_NULL = r"\N"
_WORD = re.compile(r"\w+")
# Some readers split lines at these three, which JSON allows unescaped.
_LINE_BREAKS = re.compile("[\x85\u2028\u2029]")


@dataclass(frozen=True)
class RecordLayout:
    fields: Sequence[Field]
    prefixes: Sequence[bytes]  # one before each field
    suffix: bytes
    escape: Callable[[str], bytes]
    syntax: Literal["avro", "json", "csv"] = "csv"  # of numbers, booleans and text in place
    null: bytes = b""
    header: bytes = b""  # a file's first line


def avro(fields: Sequence[Field], framing: bytes = b"") -> RecordLayout:
    """A bare Avro body, after `framing`."""
    return RecordLayout(fields, [framing] + [b""] * (len(fields) - 1), b"", avro_bytes, "avro", avro_long(0))


def jsonl(fields: Sequence[Field], end: bytes = b"\n", opening: bytes = b"{") -> RecordLayout:
    """`opening` is all that precedes the first field's name."""
    prefixes = [
        (b"," if index else opening) + json_text(field.name) + b":" for index, field in enumerate(fields)
    ]
    return RecordLayout(fields, prefixes, b"}" + end, json_text, "json", b"null")


def csv(fields: Sequence[Field], end: bytes = b"\n") -> RecordLayout:
    header = ",".join(field.name for field in fields).encode() + end
    return RecordLayout(fields, [b""] + [b","] * (len(fields) - 1), end, csv_cell, header=header)


def edgelist(fields: Sequence[Field], end: bytes = b"\n") -> RecordLayout:
    prefixes = [b""] + [b" "] * (len(fields) - 1)
    return RecordLayout(fields, prefixes, end, csv_cell, null=EDGELIST_NULL.encode())


TEXT_LAYOUTS = {"jsonl": jsonl, "csv": csv, "edgelist": edgelist}


def avro_long(value: int) -> bytes:
    zigzag, out = (value << 1) ^ (value >> 63), bytearray()
    while zigzag > 0x7F:
        out.append(zigzag & 0x7F | 0x80)
        zigzag >>= 7
    return bytes([*out, zigzag])


_SHORT_LENGTHS = [avro_long(length) for length in range(64)]  # a field may have millions of labels


def avro_bytes(value: str | bytes) -> bytes:
    data = value.encode() if isinstance(value, str) else value
    return (_SHORT_LENGTHS[len(data)] if len(data) < len(_SHORT_LENGTHS) else avro_long(len(data))) + data


def csv_cell(value: str) -> bytes:
    """Quoted as in RFC 4180, unless it is one plain word."""
    return (value if _WORD.fullmatch(value) else '"' + value.replace('"', '""') + '"').encode()


def json_text(value: str) -> bytes:
    text = encode_basestring(value)
    if not text.isascii():
        text = _LINE_BREAKS.sub(lambda match: f"\\u{ord(match[0]):04x}", text)
    return text.encode()
