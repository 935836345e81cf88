"""Avro object container files. Blocks hold a fixed number of rows, and the sync marker is not random."""

import bz2
import hashlib
import itertools
import json
import lzma
import zlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from streamgen.core.events import EdgeBatch, Field, rows_within
from streamgen.core.typed import RecordType
from streamgen.formats import layouts
from streamgen.formats.base import Emit, Writer
from streamgen.formats.encoder import Encoder
from streamgen.formats.layouts import avro_bytes, avro_long
from streamgen.formats.options import PROVENANCE_KEY, provenance_text
from streamgen.formats.schema import avro_schema
from streamgen.kernels.codec import encode

_BLOCK_BYTES = 1 << 20
_BLOCK_FRAME = 36  # two varints and the marker


def _arrow_compressed(codec: str, data: bytes) -> bytes:
    import pyarrow

    return pyarrow.compress(data, codec, asbytes=True)


# Our name for each codec: Avro's name, and the function.
_CODECS: dict[str, tuple[str, Callable[[bytes], bytes]]] = {
    "none": ("null", bytes),
    "deflate": ("deflate", lambda data: zlib.compress(data, 1, wbits=-15)),
    "snappy": (
        "snappy",
        lambda data: _arrow_compressed("snappy", data) + zlib.crc32(data).to_bytes(4, "big"),
    ),
    "zstd": ("zstandard", lambda data: _arrow_compressed("zstd", data)),
    "bzip2": ("bzip2", bz2.compress),
    "xz": ("xz", lambda data: lzma.compress(data, preset=1)),
}


class AvroWriter(Writer):
    def __init__(
        self,
        emit: Emit,
        fields: Sequence[Field],
        provenance: Mapping[str, Any],
        codec: str,
        block_rows: int,
        type: RecordType | None,
    ) -> None:
        self._emit = emit
        self._encoder = Encoder(layouts.avro(fields))
        self._block_rows = min(block_rows, rows_within(_BLOCK_BYTES, fields))
        self._plain = codec == "none"
        codec_name, self._compress = _CODECS[codec]
        metadata = {
            "avro.schema": json.dumps(avro_schema(fields, type), separators=(",", ":")),
            "avro.codec": codec_name,
            PROVENANCE_KEY: provenance_text(provenance),
        }
        entries = b"".join(avro_bytes(key) + avro_bytes(value) for key, value in metadata.items())
        self._header = b"Obj\x01" + avro_long(len(metadata)) + entries + avro_long(0)
        self._sync = hashlib.blake2b(self._header, digest_size=16).digest()
        self._open_block = bytearray()
        self._framed = np.empty(0, np.uint8)
        self._whole_blocks(np.empty(0, np.uint8), np.zeros(1, np.int64))  # loads the kernel

    def begin(self) -> None:
        self._emit(self._header + self._sync)

    def write(self, batch: EdgeBatch) -> None:
        data, bounds = self._encoder.encode(batch)
        first = min(-self.held % self._block_rows, len(batch))
        last = len(batch) - (len(batch) - first) % self._block_rows
        self._hold(data[: bounds[first]], first)
        if self.held == self._block_rows:
            self.finish()
        if first < last:
            self._emit(self._whole_blocks(data, bounds[first : last + 1]))
        self._hold(data[bounds[last] :], len(batch) - last)

    def finish(self) -> None:
        if self.held:
            self._emit(self._block(self.held, bytes(self._open_block)))
            self._open_block, self.held = bytearray(), 0

    def _hold(self, data: np.ndarray, rows: int) -> None:
        self._open_block += data.data
        self.held += rows

    def _block(self, rows: int, data: bytes) -> bytes:
        return avro_long(rows) + avro_bytes(self._compress(data)) + self._sync

    def _whole_blocks(self, data: np.ndarray, bounds: np.ndarray) -> bytes | memoryview:
        cuts = bounds[:: self._block_rows]
        if not self._plain:
            blocks = (data[start:end].tobytes() for start, end in itertools.pairwise(cuts))
            return b"".join(self._block(self._block_rows, block) for block in blocks)
        if len(self._framed) < (needed := len(data) + len(cuts) * _BLOCK_FRAME + encode.SLACK):
            self._framed = np.empty(2 * needed, np.uint8)
        sync = np.frombuffer(self._sync, np.int64)
        return self._framed[: encode.frame_blocks(data, bounds, self._block_rows, sync, self._framed)].data
