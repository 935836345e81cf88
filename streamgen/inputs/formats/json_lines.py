"""JSON Lines, and JSON that is nearly that: objects over several lines, or in one array."""

import json
import re
from array import array
from collections.abc import Iterable, Iterator

import pyarrow as pa
import pyarrow.json

from streamgen.inputs.formats.records import SAMPLE_RECORDS, Fields, Record
from streamgen.inputs.options import ReadOptions
from streamgen.inputs.rows import BadInput, Notes, Rows, quoted
from streamgen.inputs.text.lines import Lines

# What may stand between two records.
_GAP = r"(?:[\s,\[\]]|(?://|#|```)[^\n]*+)*+"
_BETWEEN = re.compile(_GAP)
_START = re.compile(_GAP.encode() + rb"""\{\s*(["'}]|\w+\s*:|.{0,200}":)""")


class _RealLiteral(str):
    """A number with a point or an exponent, kept as it was written."""


_DECODER = json.JSONDecoder(parse_float=_RealLiteral, parse_constant=str)


def is_json(head: Lines) -> bool:
    return bool(_START.match(head.data))


def read_json(blocks: Iterable[Lines], options: ReadOptions, notes: Notes) -> Iterator[Rows]:
    fields, schema, unfinished = None, None, None
    for lines in blocks:
        lines, unfinished = lines.after(unfinished), None
        if fields is None and (first := _objects(lines, SAMPLE_RECORDS)[0]):
            fields = Fields(first, options, notes)
            schema = _schema(fields, first[0])
        if fields and schema and (rows := _in_bulk(lines, fields, schema)):
            yield rows
            continue
        records, numbers, unfinished = _objects(lines)
        if fields:
            yield fields.rows(records, numbers, "line")
    if unfinished:
        raise BadInput(f"line {unfinished.first}: the input ends inside this record; complete or remove it")


def _schema(fields: Fields, record: Record) -> pa.Schema | None:
    """What Arrow should expect, going by one record. As a double, a long node id would lose digits."""
    types = {int: pa.int64(), str: pa.string()}
    found = {
        name: (types | {_RealLiteral: pa.float64()} if role == "ts" else types).get(type(record.get(name)))
        for role, name in fields.names.items()
    }
    return pa.schema(found) if all(found.values()) and "".join(found).isprintable() else None


def _in_bulk(lines: Lines, fields: Fields, schema: pa.Schema) -> Rows | None:
    """None unless each line is one record of the expected types."""
    if not lines.data.startswith(b"{"):
        return None
    try:
        table = pyarrow.json.read_json(
            pa.BufferReader(lines.data),
            pyarrow.json.ReadOptions(use_threads=False, block_size=len(lines.data) + 1),
            pyarrow.json.ParseOptions(explicit_schema=schema, unexpected_field_behavior="ignore"),
        )
        table.validate(full=True)
    except pa.ArrowInvalid:
        return None
    if len(table) != len(numbers := lines.numbers):
        return None
    return Rows(
        fields.roles, {role: table[name].combine_chunks() for role, name in fields.names.items()}, numbers
    )


def _objects(lines: Lines, limit: int | None = None) -> tuple[list[Record], "array[int]", Lines | None]:
    """The records, the line of each, and the start of a last one that these lines do not finish."""
    text = lines.data.decode()
    records: list[Record] = []
    numbers = array("q")
    line, start, end = lines.first, 0, 0
    while len(records) != limit:
        gap = _BETWEEN.match(text, end)
        assert gap is not None  # it matches nothing, too
        line, start = line + text.count("\n", start, gap.end()), gap.end()
        if start == len(text):
            break
        try:
            record, end = _DECODER.raw_decode(text, start)
        except json.JSONDecodeError as error:
            if not text[error.pos :].strip():
                return records, numbers, Lines(line, text[start:].encode())
            raise _not_json(line, text, start, error.msg.removesuffix(" at").lower()) from None
        except (ValueError, RecursionError):
            raise _not_json(line, text, start, "too long a number, or too deeply nested") from None
        if not isinstance(record, dict):
            raise _not_json(line, text, start, "not an object")
        records.append(record)
        numbers.append(line)
    return records, numbers, None


def _not_json(line: int, text: str, start: int, reason: str) -> BadInput:
    shown = quoted(text[start : text.index("\n", start)])
    return BadInput(f"line {line}: {shown} is no JSON record ({reason}); correct or remove it")
