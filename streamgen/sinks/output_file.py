"""One file, or stdout, as a place for bytes. Writes are not buffered unless they are compressed."""

import contextlib
import gzip
import os
import select
import stat
import sys
import time
import zlib
from collections.abc import Callable, Mapping
from typing import Any

from streamgen.core.errors import RunError, UsageError
from streamgen.sinks.base import ReaderGone

STDOUT = "-"
_TAIL_BYTES = 4096
# A compressed file is a row of whole frames, which every decompressor reads as one. So it is readable at any
# moment, and can be cut back to the end of any frame.
_FRAME_BYTES = 1 << 20
_FRAME_SECONDS = 1.0


def _gzip(data: bytearray) -> bytes:
    return gzip.compress(data, 1, mtime=0)


def _zstd(data: bytearray) -> bytes:
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd

    return zstd.compress(data, options={zstd.CompressionParameter.checksum_flag: 1})


COMPRESSORS: dict[str, Callable[[bytearray], bytes]] = {".gz": _gzip, ".zst": _zstd}


class OutputFile:
    """Making one changes nothing. `compression` is a key of COMPRESSORS."""

    def __init__(self, path: str, compression: str | None = None) -> None:
        self.path, self._compression = path, compression
        self.regular = path != STDOUT and (os.path.isfile(path) or not os.path.exists(path))
        self.size = 0
        self._descriptor: int | None = None
        self._frame, self._frame_began = bytearray(), 0.0

    def create(self, replace: bool) -> None:
        self._open(os.O_CREAT | (os.O_TRUNC if replace else os.O_EXCL) if self.regular else 0)

    def cut_back(self, state: Mapping[str, Any]) -> None:
        """Open the file to carry on from what `commit` returned."""
        self.size = state["bytes"]
        # A file that was begun as plain text stays so, whatever its name.
        self._compression = state.get("compression")
        if os.path.exists(self.path):
            self._open(0)
        if self._descriptor is None or self._tail_checksum() != state["tail_crc32"]:
            raise UsageError(
                f"--to {self.path}: not the file that the checkpoint describes. "
                "Restore it, or delete the checkpoint to start again"
            )
        os.ftruncate(self._descriptor, self.size)
        os.lseek(self._descriptor, 0, os.SEEK_END)

    def write(self, data: bytes | memoryview) -> None:
        """Takes whole records or blocks."""
        if not self._compression:
            self._write(data)
            return
        if not self._frame:
            self._frame_began = time.monotonic()
        self._frame += data
        if len(self._frame) >= _FRAME_BYTES:
            self.flush()

    def idle(self) -> None:
        if self._frame and time.monotonic() - self._frame_began >= _FRAME_SECONDS:
            self.flush()

    def flush(self) -> None:
        if self._compression and (self._frame or not self.size):  # an empty file is not valid gzip
            self._write(COMPRESSORS[self._compression](self._frame))
            self._frame.clear()

    def commit(self) -> dict[str, Any]:
        """Make what was written safe, and describe it. A pipe has no state."""
        self.flush()
        if not self.regular:
            return {}
        assert self._descriptor is not None
        try:
            os.fsync(self._descriptor)
        except OSError as error:
            raise self._failure(error) from None
        state = {"bytes": self.size, "tail_crc32": self._tail_checksum()}
        return state | ({"compression": self._compression} if self._compression else {})

    def release(self) -> None:
        if self._descriptor is not None and self.path != STDOUT:
            with contextlib.suppress(OSError):
                os.close(self._descriptor)
        self._descriptor = None

    def _open(self, flags: int) -> None:
        try:
            access = os.O_RDWR if self.regular else os.O_WRONLY
            self._descriptor = 1 if self.path == STDOUT else os.open(self.path, access | flags, 0o666)
        except OSError as error:
            raise UsageError(f"--to {self.path}: {error.strerror}") from None

    def _tail_checksum(self) -> int:
        assert self._descriptor is not None
        length = min(self.size, _TAIL_BYTES)
        return zlib.crc32(os.pread(self._descriptor, length, self.size - length))

    def _write(self, data: bytes | memoryview) -> None:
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
        self.size += len(data)

    def _take_back(self, count: int) -> None:
        """Leave a file that ran out of room ending on a whole record."""
        assert self._descriptor is not None
        with contextlib.suppress(OSError):
            if count and stat.S_ISREG(os.fstat(self._descriptor).st_mode):
                os.ftruncate(self._descriptor, os.lseek(self._descriptor, -count, os.SEEK_CUR))

    def _failure(self, error: OSError) -> RunError:
        name = "stdout" if self.path == STDOUT else self.path
        return RunError(f"cannot write to {name}: {error.strerror}. Make room, or choose another --to")
