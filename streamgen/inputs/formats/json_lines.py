"""JSON Lines, and JSON that is nearly that: objects over several lines, in one array, or node-link."""

import json
import re
from array import array
from collections.abc import Iterator

import pyarrow as pa
import pyarrow.json

from streamgen.inputs.columns.roles import FIRST_ROWS
from streamgen.inputs.formats.node_link import links_of
from streamgen.inputs.formats.records import Fields, Record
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


def read_json(blocks: Iterator[Lines], options: ReadOptions, notes: Notes) -> Iterator[Rows]:
    fields, schema, unfinished = None, None, None
    for lines in blocks:
        lines, unfinished = lines.after(unfinished), None
        if fields is None and (
            first := _objects(lines, Notes(notes.source, notes.skips_bad_rows), FIRST_ROWS)[0]
        ):
            if len(first) == 1 and links_of(first[0]) is not None:
                yield from _node_link(lines, blocks, options, notes)
                return
            fields = Fields(first, options, notes)
            schema = _schema(fields, first[0])
        if fields and schema and (rows := _in_bulk(lines, fields, schema)):
            yield rows
            continue
        records, numbers, unfinished = _objects(lines, notes)
        if fields:
            yield fields.rows(records, numbers, "line")
    if unfinished:
        notes.bad_rows(f"line {unfinished.first}: the input ends inside this record", "complete it")


def _node_link(lines: Lines, rest: Iterator[Lines], options: ReadOptions, notes: Notes) -> Iterator[Rows]:
    (graph,), _, unfinished = _objects(lines, notes)
    if unfinished or any(later.data.strip() for later in rest):
        raise BadInput("more follows its node-link graph; expected one graph in a file")
    if links := links_of(graph):
        yield Fields(links, options, notes).rows(links, range(1, len(links) + 1), "link")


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


def _objects(
    lines: Lines, notes: Notes, limit: int | None = None
) -> tuple[list[Record], "array[int]", Lines | None]:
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
            fault = None if isinstance(record, dict) else "not an object"
        except json.JSONDecodeError as error:
            if not text[error.pos :].strip():
                return records, numbers, Lines(line, text[start:].encode())
            fault = error.msg.removesuffix(" at").lower()
        except (ValueError, RecursionError):
            fault = "too long a number, or too deeply nested"
        if fault:
            end = text.index("\n", start)
            notes.bad_rows(
                f"line {line}: {quoted(text[start:end])} is no JSON record ({fault})", "correct it"
            )
        else:
            records.append(record)
            numbers.append(line)
    return records, numbers, None
