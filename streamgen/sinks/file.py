"""Stdout and files. Writes are not buffered, so an event is with the reader as soon as it is due."""

import contextlib
import os
import select
import stat
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypedDict

from streamgen.core.errors import RunError, UsageError
from streamgen.core.events import EdgeBatch
from streamgen.core.files import check_writable
from streamgen.formats.base import BLOCK_ROWS, Writer
from streamgen.formats.options import EXTENSIONS, FormatOptions, check_format
from streamgen.formats.writers import make_writer
from streamgen.sinks.base import CommitPoint, ReaderGone, Sink, SinkContext, StreamStart

STDOUT = "-"
_TAIL_BYTES = 4096
# An Avro block is no more than this many seconds of the stream, so that a slow one is not held back.
_BLOCK_SECONDS = 0.01


class FileFigures(TypedDict):
    bytes: int


class FileSink(Sink):
    _writer: Writer

    def __init__(self, path: str, formats: FormatOptions, overwrite: bool, context: SinkContext) -> None:
        self._path, self._codec, self._fields = path, formats.codec, context.fields
        self._format = formats.format or _format_of(path)
        self._overwrite = overwrite
        self._descriptor: int | None = None
        self._size = 0
        self._regular = path != STDOUT and (os.path.isfile(path) or not os.path.exists(path))
        check_format(self._format, self._codec, self._fields)
        if self._format == "parquet" and context.checkpointing:
            raise UsageError(
                "--checkpoint: a Parquet file cannot be resumed; use avro, or streamgen backfill"
            )
        if path == STDOUT:
            if self._format in ("avro", "parquet") and os.isatty(1):
                raise UsageError(f"--format {self._format} is binary; redirect stdout, or give --to FILE")
            return
        check_writable(path, "--to")
        if os.path.isfile(path) and not (overwrite or context.resuming):
            raise UsageError(f"--to {path}: the file exists; add --overwrite to replace it")

    def begin(self, start: StreamStart) -> None:
        rate = start.slowest_rate
        block_rows = BLOCK_ROWS if rate is None else min(max(int(rate * _BLOCK_SECONDS), 1), BLOCK_ROWS)
        self._writer = make_writer(
            self._format, self._emit, self._fields, start.provenance, self._codec, block_rows
        )
        if self._regular and start.resumed:
            self._cut_back(start.resumed)
        else:
            replace = self._overwrite or start.resumed is not None
            self._open(os.O_CREAT | (os.O_TRUNC if replace else os.O_EXCL) if self._regular else 0)
            self._writer.begin()

    def write(self, batch: EdgeBatch) -> None:
        self._writer.write(batch)

    def commit(self, progress: str) -> CommitPoint:
        if not self._regular:
            return CommitPoint(self._writer.held)
        assert self._descriptor is not None
        try:
            os.fsync(self._descriptor)
        except OSError as error:
            raise self._failure(error) from None
        return CommitPoint(self._writer.held, {"bytes": self._size, "tail_crc32": self._tail_checksum()})

    def close(self) -> None:
        self._writer.finish()

    def release(self) -> None:
        if self._descriptor is not None and self._path != STDOUT:
            with contextlib.suppress(OSError):
                os.close(self._descriptor)
        self._descriptor = None

    def figures(self) -> FileFigures:
        return {"bytes": self._size}

    def _open(self, flags: int) -> None:
        try:
            access = os.O_RDWR if self._regular else os.O_WRONLY
            self._descriptor = 1 if self._path == STDOUT else os.open(self._path, access | flags, 0o666)
        except OSError as error:
            raise UsageError(f"--to {self._path}: {error.strerror}") from None

    def _cut_back(self, state: Mapping[str, Any]) -> None:
        self._size = state["bytes"]
        if os.path.exists(self._path):
            self._open(0)
        if self._descriptor is None or self._tail_checksum() != state["tail_crc32"]:
            raise UsageError(
                f"--to {self._path}: not the file that the checkpoint describes. "
                "Restore it, or delete the checkpoint to start again"
            )
        os.ftruncate(self._descriptor, self._size)
        os.lseek(self._descriptor, 0, os.SEEK_END)

    def _tail_checksum(self) -> int:
        assert self._descriptor is not None
        length = min(self._size, _TAIL_BYTES)
        return zlib.crc32(os.pread(self._descriptor, length, self._size - length))

    def _emit(self, data: bytes | memoryview) -> None:
        assert self._descriptor is not None
        rest = memoryview(data)
        try:
            while rest:
                try:
                    rest = rest[os.write(self._descriptor, rest) :]
                except BlockingIOError:  # a parent process made the pipe non-blocking
                    select.select([], [self._descriptor], [])
        except (BrokenPipeError, ConnectionResetError):
            raise ReaderGone from None
        except OSError as error:
            self._take_back(len(data) - len(rest))
            raise self._failure(error) from None
        self._size += len(data)

    def _take_back(self, count: int) -> None:
        """Leave a file that ran out of room ending on a whole record."""
        assert self._descriptor is not None
        with contextlib.suppress(OSError):
            if count and stat.S_ISREG(os.fstat(self._descriptor).st_mode):
                os.ftruncate(self._descriptor, os.lseek(self._descriptor, -count, os.SEEK_CUR))

    def _failure(self, error: OSError) -> RunError:
        name = "stdout" if self._path == STDOUT else self._path
        return RunError(f"cannot write to {name}: {error.strerror}. Make room, or choose another --to")


def _format_of(path: str) -> str:
    extension = Path(path).suffix.lower()
    for name, extensions in EXTENSIONS.items():
        if extension in extensions:
            return name
    if not extension:
        return "jsonl"
    way_out = (
        "pipe stdout through the compressor"
        if extension in (".gz", ".zst", ".xz", ".bz2")
        else "add --format"
    )
    raise UsageError(f"--to {path}: no format goes with {extension}; {way_out}")
