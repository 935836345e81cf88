"""Avro object container files. Where a block ends depends on the events alone, and the sync marker is not random."""

import bz2
import hashlib
import itertools
import json
import lzma
import zlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from streamgen.core.events import EdgeBatch, Field, Longs, rows_within
from streamgen.core.typed import RecordType
from streamgen.formats import layouts
from streamgen.formats.base import Emit, Writer
from streamgen.formats.encoder import NO_ROWS, Encoder
from streamgen.formats.layouts import avro_bytes, avro_long
from streamgen.formats.options import PROVENANCE_KEY, provenance_text
from streamgen.formats.schema import avro_schema
from streamgen.kernels.codec import encode

_BLOCK_ROWS = 4096
# In a paced stream a block also ends with each window of this length, so that no event is held back for long.
_BLOCK_MICROSECONDS = 10_000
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
        paced: bool,
        type: RecordType | None,
    ) -> None:
        self._emit = emit
        self._encoder = Encoder(layouts.avro(fields))
        self._block_rows = min(_BLOCK_ROWS, rows_within(_BLOCK_BYTES, fields))
        self._paced, self._window = paced, 0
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
        nothing = np.empty(0, np.int64)  # these calls load the kernels
        self._whole_blocks(*NO_ROWS, nothing)
        encode.cut_blocks(nothing, 0, 0, 1, np.empty(1, np.int64))

    def begin(self) -> None:
        self._emit(self._header + self._sync)

    def write(self, batch: EdgeBatch) -> None:
        data, bounds = self._encoder.encode(batch)
        cuts = self._cuts(batch)
        if len(cuts):
            self._hold(data[: bounds[cuts[0]]], int(cuts[0]))
            self.flush()
        if len(cuts) > 1:
            self._emit(self._whole_blocks(data, bounds, cuts))
        last = int(cuts[-1]) if len(cuts) else 0
        self._hold(data[bounds[last] :], len(batch) - last)

    def advance(self, due: int) -> None:
        if self._paced and due // _BLOCK_MICROSECONDS != self._window:
            self.flush()

    def flush(self) -> None:
        if self.held:
            self._emit(self._block(self.held, bytes(self._open_block)))
            self._open_block, self.held = bytearray(), 0

    def _cuts(self, batch: EdgeBatch) -> Longs:
        """The places in the batch at which a block ends."""
        if not self._paced or batch.due is None:
            return np.arange(self._block_rows - self.held, len(batch) + 1, self._block_rows)
        windows, cuts = batch.due // _BLOCK_MICROSECONDS, np.empty(len(batch) + 1, np.int64)
        count = encode.cut_blocks(windows, self._window, self.held, self._block_rows, cuts)
        self._window = int(windows[-1])
        return cuts[:count]

    def _hold(self, data: np.ndarray, rows: int) -> None:
        self._open_block += data.data
        self.held += rows

    def _block(self, rows: int, data: bytes) -> bytes:
        return avro_long(rows) + avro_bytes(self._compress(data)) + self._sync

    def _whole_blocks(self, data: np.ndarray, bounds: Longs, cuts: Longs) -> bytes | memoryview:
        if not self._plain:
            return b"".join(
                self._block(end - start, data[bounds[start] : bounds[end]].tobytes())
                for start, end in itertools.pairwise(cuts.tolist())
            )
        if len(self._framed) < (needed := len(data) + len(cuts) * _BLOCK_FRAME + encode.SLACK):
            self._framed = np.empty(2 * needed, np.uint8)
        sync = np.frombuffer(self._sync, np.int64)
        return self._framed[: encode.frame_blocks(data, bounds, cuts, sync, self._framed)].data
