"""The leading fields of typed records, from each format that we write them in."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.json
import pyarrow.parquet as pq

from streamgen.core.typed import OPS, TYPE_NAME
from streamgen.formats.options import PROVENANCE_KEY
from streamgen.inputs.formats import avro, parquet
from streamgen.inputs.opening import Peeked
from streamgen.inputs.options import ReadOptions
from streamgen.inputs.rows import BadInput, Notes, Roles, Rows, quoted
from streamgen.inputs.text.lines import Lines, read_lines
from streamgen.inputs.typed_events import EDGE_COLUMNS, NODE_COLUMNS, Block, Ends, Events
from streamgen.kafka.framing import FRAME_BYTES

_DEBEZIUM_OPS = ("c", "d", "u")  # in the order of OPS
_STATE = pa.struct(dict.fromkeys(("src", "dst", "id"), pa.int64()))
_JSON = pa.schema(
    {"type": pa.string(), "op": pa.string(), "before": _STATE, "after": _STATE}
    | dict.fromkeys(("src", "dst", "ts", "id", "ts_ms"), pa.int64())
)
_MIXED = re.compile(
    rb'\{"type": ?"\w+", ?("before":|("(src|dst|ts|id)": ?-?\d+, ?){2,4}"op": ?"(add|update|delete)")'
)
_TEXT_NODE = re.compile(
    rb'\{"id": ?\d+, ?"ts": ?-?\d+, ?"op":|\{"before":null,"after":\{"id":|id,ts,op\b|\d+ -?\d+ (add|update|delete)\b'
)
_FRAME = rb"\x00.{4}"


@dataclass(frozen=True, kw_only=True)
class MixedRows(Rows):
    """Lines of several types. They travel as rows, since a pipe can be read only once."""

    blocks: Sequence[Block]


def is_mixed(head: Lines) -> bool:
    return bool(_MIXED.match(head.data))


def read_mixed(blocks: Iterator[Lines], _options: ReadOptions, _notes: Notes) -> Iterator[Rows]:
    roles = Roles({"src": 0, "dst": 1}, header=("src", "dst"))
    for lines in blocks:
        table = _from_json(lines)
        names, found = pc.dictionary_encode(table["type"].fill_null("")).combine_chunks(), []
        for code, name in enumerate(names.dictionary.to_pylist()):
            rows = np.flatnonzero(names.indices.to_numpy() == code)
            if not TYPE_NAME.fullmatch(name):
                raise BadInput(f"line {lines.first + rows[0]}: {quoted(name)} is no type of a typed stream")
            found.append(Block(name, _events(table.take(rows))._replace(arrival=lines.first + rows), {}))
        yield MixedRows(roles, {}, lines.numbers, blocks=found)


def holds_nodes(stream: Peeked) -> bool:
    return bool(_TEXT_NODE.match(stream.head)) or _described(stream)[0][:3] == NODE_COLUMNS


def file_ends(stream: Peeked) -> Ends:
    return _described(stream)[1]


def file_events(stream: Peeked, notes: Notes) -> Iterator[Events]:
    """A file of one type."""
    if stream.head.startswith(avro.MAGIC):
        yield from _avro_file(stream)
    elif stream.head.startswith(parquet.MAGIC):
        with ExitStack() as stack:
            file = pq.ParquetFile(stream.with_random_access(stack))
            for batch in file.iter_batches(columns=_leading(file.schema_arrow.names)):
                yield _events(pa.table(batch))
    elif header := re.match(rb"(src,dst,ts,id|id,ts),op\b", stream.head):
        names = header[0].decode().split(",")
        types = dict.fromkeys(names, pa.int64()) | {"op": pa.string()}
        for batch in pyarrow.csv.open_csv(
            pa.PythonFile(stream, "r"),
            pyarrow.csv.ReadOptions(use_threads=False),
            pyarrow.csv.ParseOptions(newlines_in_values=True),
            pyarrow.csv.ConvertOptions(column_types=types, include_columns=names),
        ):
            yield _events(pa.table(batch))
    else:
        yield from map(_text_events, read_lines(stream, ReadOptions(), notes))


def message_events(values: list[bytes], first: int) -> Events:
    """The values of a topic of one type, numbered from `first`."""
    for frame in (b"", _FRAME):
        for names in (NODE_COLUMNS, EDGE_COLUMNS):
            pattern = b"%s(%s){%d}%s" % (frame, avro.LONG_PATTERN, len(names) - 1, avro.OP_PATTERN)
            if re.match(pattern, values[0], re.DOTALL):
                bodies = [value[FRAME_BYTES:] for value in values] if frame else values
                numbers = range(first, first + len(values))
                return _from_avro(names, bodies, [1] * len(values), [], numbers, "message")
    start = FRAME_BYTES if values[0][0] == 0 else 0
    return _text_events(
        Lines(first, b"".join(value[start:].replace(b"\n", b" ") + b"\n" for value in values))
    )


def _described(stream: Peeked) -> tuple[tuple[str, ...], Ends]:
    """The fields and the ends that the header of an Avro or Parquet file gives."""
    if stream.head.startswith(avro.MAGIC):
        metadata = avro.read_header(stream)
        names = [name for name, _ in _avro_fields(metadata)]
    elif stream.head.startswith(parquet.MAGIC):
        with ExitStack() as stack:
            file = pq.ParquetFile(stream.with_random_access(stack))
            names, metadata = file.schema_arrow.names, file.metadata.metadata or {}
    else:
        return (), {}
    try:
        edges = json.loads(metadata[PROVENANCE_KEY.encode()])["model"]["edge"]
        return tuple(names), {name: (str(keys["from"]), str(keys["to"])) for name, keys in edges.items()}
    except (KeyError, TypeError, ValueError, AttributeError):
        return tuple(names), {}


def _avro_fields(header: Mapping[bytes, bytes]) -> list[tuple[str, Any]]:
    try:
        return [(field["name"], field["type"]) for field in json.loads(header[b"avro.schema"])["fields"]]
    except (KeyError, TypeError, ValueError):
        raise BadInput("its Avro schema is damaged, or is not that of a record") from None


def _avro_file(stream: Peeked) -> Iterator[Events]:
    header = avro.read_header(stream)
    fields, done = _avro_fields(header), 0
    names = _leading([name for name, _ in fields])
    for runs, counts in avro.read_blocks(stream, header):
        numbers = range(done + 1, (done := done + sum(counts)) + 1)
        yield _from_avro(names, runs, counts, [type for _, type in fields[len(names) :]], numbers, "record")


def _from_avro(
    names: Sequence[str], runs: list[bytes], counts: list[int], rest: list[Any], numbers: range, noun: str
) -> Events:
    rows = avro.own_rows(runs, counts, ["string", *rest], True, numbers, noun, tuple(names[:-1]))
    return _events(pa.table(dict(rows.columns)))


def _leading(names: Sequence[str]) -> list[str]:
    for expected in (NODE_COLUMNS, EDGE_COLUMNS):
        if tuple(names[: len(expected)]) == expected:
            return list(expected)
    raise BadInput("its fields are not those of a node or an edge of a typed stream")


def _text_events(lines: Lines) -> Events:
    if lines.data.startswith(b"{"):
        return _events(_from_json(lines))
    rows = pa.array(lines.data.decode(errors="replace").split("\n")[:-1])
    names = NODE_COLUMNS if re.match(rb"\d+[ ,]-?\d+[ ,][a-z]", lines.data) else EDGE_COLUMNS
    pattern = "[ ,]".join(rf"(?P<{name}>{'[a-z]+' if name == 'op' else '-?[0-9]{1,18}'})" for name in names)
    found = pc.extract_regex(rows, "^" + pattern)
    if found.null_count:
        line = pc.index(found.is_null(), True).as_py()
        raise BadInput(
            f"line {lines.first + line}: {quoted(rows[line])} does not start with {', '.join(names)}"
        )
    return _events(pa.table(dict(zip(names, found.flatten(), strict=True))))


def _from_json(lines: Lines) -> pa.Table:
    try:
        table = pyarrow.json.read_json(
            pa.BufferReader(lines.data),
            pyarrow.json.ReadOptions(use_threads=False, block_size=len(lines.data) + 1),
            pyarrow.json.ParseOptions(explicit_schema=_JSON, unexpected_field_behavior="ignore"),
        )
    except pa.ArrowInvalid as error:
        row = re.search(r"in row (\d+)", str(error))
        where = f"line {lines.first + int(row[1])}" if row else "a line"
        raise BadInput(f"{where} is no whole record of a typed stream; correct it, or remove it") from None
    if table["ts_ms"].null_count:
        return table
    state = {
        name: pc.coalesce(*(pc.struct_field(table[side], name) for side in ("after", "before")))
        for name in _STATE.names
    }
    return pa.table(state | {"type": table["type"], "ts": table["ts_ms"], "op": table["op"]})


def _events(table: pa.Table) -> Events:
    is_edge = "src" in table.column_names and table["src"].null_count < len(table)
    ops = pc.index_in(table["op"].cast(pa.string()), pa.array(OPS + _DEBEZIUM_OPS))
    columns = {name: table[name] for name in (EDGE_COLUMNS if is_edge else NODE_COLUMNS)} | {"op": ops}
    for name, column in columns.items():
        if column.null_count:
            raise BadInput(
                f"a record has no valid {name}, so this is not a typed stream as streamgen writes it"
            )
    numbers = {name: column.cast(pa.int64()).to_numpy() for name, column in columns.items()}
    return Events(**numbers | {"op": (numbers["op"] % len(OPS)).astype(np.int8)})
