"""Avro: our own records through a kernel, and any others through fastavro."""

import bz2
import io
import json
import lzma
import zlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import fastavro
import numpy as np
import pyarrow as pa

from streamgen.core.events import edge_schema
from streamgen.core.typed import OPS
from streamgen.inputs.columns.own_stream import OWN_NAMES
from streamgen.inputs.formats.records import Fields
from streamgen.inputs.opening import Peeked
from streamgen.inputs.options import ReadOptions, chosen_columns
from streamgen.inputs.rows import BadInput, Notes, Roles, Rows, quoted

MAGIC = b"Obj\x01"
MAX_BLOCK_BYTES = 256 << 20
# Regular expressions for an encoded long, and for our op.
LONG_PATTERN = rb"[\x80-\xff]{0,9}[\x00-\x7f]"
OP_PATTERN = rb"(\x06add|\x0cdelete|\x0cupdate)"
_BATCH_BYTES = 2 << 20
_SYNC_BYTES = 16
_KERNEL_TYPES = ("long", "int", "boolean", "double", "string")


def own_rows(
    runs: Sequence[bytes],
    counts: Sequence[int],
    extra: Sequence[Any],
    has_op: bool,
    numbers: range,
    noun: str,
    longs: tuple[str, ...] = OWN_NAMES,
) -> Rows:
    """Our records, `counts` of them in each run of bytes. `extra` is the types of the fields after the `longs`.

    A message comes without its schema, so there `extra` ends at op, and whatever follows is passed over.
    """
    from streamgen.kernels.codec import decode

    kinds = [decode.LONG] * len(longs)
    for name, nullable in map(_simple_type, extra):
        kinds.append(
            {"double": decode.DOUBLE, "string": decode.STRING}.get(name, decode.LONG)
            | nullable * decode.NULLABLE
        )
    names = longs + ("op",) * has_op
    out = np.empty((len(names), len(numbers)), np.int64)
    data, bounds = np.frombuffer(b"".join(runs), np.uint8), np.cumsum([0, *map(len, runs)])
    bad = decode.decode_records(data, bounds, np.array(counts), np.array(kinds), noun == "record", out)
    if bad >= 0:
        raise BadInput(f"{noun} {numbers.start + bad} is damaged, or is not one of streamgen's Avro records")
    columns = {name: pa.array(column) for name, column in zip(names, out, strict=True)}
    if has_op:
        found = [out[-1] == int.from_bytes(bytes([len(op)]) + op.encode(), "big") for op in OPS]
        columns["op"] = pa.array([*OPS, "?"]).take(np.select(found, range(len(OPS)), len(OPS)))
    roles = Roles({name: n for n, name in enumerate(names)}, time_unit="ms", header=names)
    return Rows(roles, columns, numbers, noun)


def _simple_type(declared: Any) -> tuple[str, bool]:
    """The name of a field's type, and whether it is a union of null and that."""
    nullable = isinstance(declared, list) and len(declared) == 2 and declared[0] == "null"
    declared = declared[1] if nullable else declared
    return str(declared.get("type") if isinstance(declared, dict) else declared), nullable


class Decoder:
    """Reads the records of one schema: ours through the kernel, and any others through fastavro."""

    def __init__(self, schema_text: bytes | str, options: ReadOptions) -> None:
        try:
            schema = json.loads(schema_text)
            self._parsed = fastavro.parse_schema(schema)
            declared = [(field["name"], field["type"]) for field in schema["fields"]]
        except Exception:  # fastavro has no one error for a bad schema
            raise BadInput("its Avro schema is damaged, or is not that of a record") from None
        self._extra = [kind for _, kind in declared[len(OWN_NAMES) :]]
        self.has_op = declared[4:5] == [("op", "string")]
        own_columns = {name: name for name in OWN_NAMES + ("op",) * self.has_op}
        self.is_ours = (
            declared[:4] == [(field["name"], field["type"]) for field in edge_schema()["fields"]]
            and all(_simple_type(kind)[0] in _KERNEL_TYPES for kind in self._extra)
            and (not options.columns or chosen_columns(options.columns) == own_columns)
            and not options.keep
        )

    def own_rows(self, runs: Sequence[bytes], counts: Sequence[int], numbers: range, noun: str) -> Rows:
        return own_rows(runs, counts, self._extra, self.has_op, numbers, noun)

    def records(self, data: bytes, numbers: range, noun: str) -> list[Any]:
        body, records = io.BytesIO(data), []
        try:
            for _ in numbers:
                records.append(fastavro.schemaless_reader(body, self._parsed))
        except Exception:  # fastavro has no one error for bad bytes
            raise BadInput(f"{noun} {numbers[len(records)]} is damaged") from None
        if body.tell() != len(data):
            raise BadInput(f"the block that ends with {noun} {numbers.stop - 1} is damaged")
        return records


def read_avro(stream: Peeked, options: ReadOptions, notes: Notes) -> Iterator[Rows]:
    header = read_header(stream)
    decoder, fields, done = Decoder(header.get(b"avro.schema", b""), options), None, 0
    for runs, counts in read_blocks(stream, header):
        numbers = range(done + 1, (done := done + sum(counts)) + 1)
        if decoder.is_ours:
            yield decoder.own_rows(runs, counts, numbers, "record")
        elif records := decoder.records(b"".join(runs), numbers, "record"):
            fields = fields or Fields(records, options, notes)
            yield fields.rows(records, numbers, "record")


def read_header(stream: Peeked) -> dict[bytes, bytes]:
    stream.read(len(MAGIC))
    header = {}
    while count := _long(stream):
        if count < 0:
            _long(stream)
        for _ in range(abs(count)):
            key = _sized(stream)
            header[key] = _sized(stream)
    return header


def read_blocks(stream: Peeked, header: dict[bytes, bytes]) -> Iterator[tuple[list[bytes], list[int]]]:
    """Blocks without their compression, and the records in each. A paced stream writes many small ones."""
    if (codec := header.get(b"avro.codec", b"null").decode(errors="replace")) not in _CODECS:
        raise BadInput(f"unknown Avro codec {quoted(codec)}; expected one of {', '.join(_CODECS)}")
    sync = stream.read(_SYNC_BYTES)
    runs: list[bytes] = []
    counts: list[int] = []
    size = 0
    while first := stream.read(1):
        count, block = _long(stream, first), _sized(stream)
        if stream.read(_SYNC_BYTES) != sync:
            raise _damaged()
        block = _CODECS[codec](block)
        if not 0 <= count <= len(block) <= MAX_BLOCK_BYTES:
            raise _damaged()
        runs.append(block)
        counts.append(count)
        if (size := size + len(block)) >= _BATCH_BYTES:
            yield runs, counts
            runs, counts, size = [], [], 0
    if runs:
        yield runs, counts


def _unsigned(read: Callable[[int], bytes], byte: bytes = b"") -> int:
    value = 0
    for shift in range(0, 70, 7):
        if not (byte := byte or read(1)):
            break
        value |= (byte[0] & 0x7F) << shift
        if byte[0] < 0x80:
            return value
        byte = b""
    raise _damaged()


def _long(stream: Peeked, first: bytes = b"") -> int:
    zigzag = _unsigned(stream.read, first)
    return (zigzag >> 1) ^ -(zigzag & 1)


def _sized(stream: Peeked) -> bytes:
    size = _long(stream)
    if not 0 <= size <= MAX_BLOCK_BYTES or len(data := stream.read(size)) < size:
        raise _damaged()
    return data


def _from_snappy(block: bytes) -> bytes:
    size = min(_unsigned(io.BytesIO(block).read), MAX_BLOCK_BYTES)
    data = pa.decompress(block[:-4], size, "snappy", asbytes=True)
    if zlib.crc32(data).to_bytes(4, "big") != block[-4:]:
        raise _damaged()
    return data


def _from_zstd(block: bytes) -> bytes:
    source, data = pa.CompressedInputStream(pa.BufferReader(block), "zstd"), bytearray()
    while len(data) <= MAX_BLOCK_BYTES and (piece := source.read(1 << 18)):
        data += piece
    return bytes(data)


# Each stops just past the limit, however much a block would inflate to.
_CODECS: dict[str, Callable[[bytes], bytes]] = {
    "null": bytes,
    "deflate": lambda block: zlib.decompressobj(-15).decompress(block, MAX_BLOCK_BYTES + 1),
    "snappy": _from_snappy,
    "zstandard": _from_zstd,
    "bzip2": lambda block: bz2.BZ2Decompressor().decompress(block, MAX_BLOCK_BYTES + 1),
    "xz": lambda block: lzma.LZMADecompressor().decompress(block, MAX_BLOCK_BYTES + 1),
}


def _damaged() -> BadInput:
    return BadInput(
        f"this Avro file is cut short or damaged, or has a block above {MAX_BLOCK_BYTES >> 20} MiB; "
        "copy or write it again"
    )
