"""The bytes of an input, out of whatever compression or archive they came in. Content decides, not names."""

import bz2
import gzip
import io
import lzma
import os
import re
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, Any

import pyarrow as pa

from streamgen.inputs.options import STDIN
from streamgen.inputs.rows import BadInput, Notes, quoted

_HEAD_BYTES = 4096
_MAX_LAYERS = 4
_SAVE_AS_CSV = "this is a workbook; save its sheet as CSV"

DAMAGE = (
    EOFError,
    UnicodeError,
    zlib.error,
    lzma.LZMAError,
    tarfile.TarError,
    zipfile.BadZipFile,
    pa.ArrowException,
)

# By the bytes that a compressed stream starts with.
_DECOMPRESSORS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d(1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
    rb"\x28\xb5\x2f\xfd": lambda file: pa.CompressedInputStream(pa.PythonFile(file, "r"), "zstd"),
}


class Peeked(io.RawIOBase):
    """A stream whose first bytes can be looked at before it is read, even if it is a pipe."""

    def __init__(self, file: IO[bytes], on_disk: bool = False) -> None:
        self._file, self.on_disk = file, on_disk
        self.head = self._unread = file.read(_HEAD_BYTES)

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        """Exactly `size` bytes, except at the end."""
        if not self._unread:
            return self._file.read(size)
        data, self._unread = self._unread[:size], self._unread[size:]
        return data + self._file.read(size - len(data))

    def with_random_access(self, stack: ExitStack) -> IO[bytes]:
        file = self._file
        if not self.on_disk:
            file = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115 - the stack closes it
            shutil.copyfileobj(self, file)
        file.seek(0)
        return file


@contextmanager
def opened(source: str, notes: Notes) -> Iterator[Peeked]:
    if source == STDIN and os.isatty(0):
        raise BadInput("nothing is piped in; name a file, or pipe edges to this command")
    with open(0 if source == STDIN else source, "rb", closefd=source != STDIN) as file, ExitStack() as stack:
        stream = Peeked(file, on_disk=source != STDIN and file.seekable())
        for _ in range(_MAX_LAYERS):
            if (inner := _unwrapped(stream, stack, notes)) is None:
                break
            stream = Peeked(stack.enter_context(inner))
        yield stream


def _unwrapped(stream: Peeked, stack: ExitStack, notes: Notes) -> IO[bytes] | None:
    for magic, decompress in _DECOMPRESSORS.items():
        if re.match(magic, stream.head):
            return decompress(stream)
    if stream.head.startswith(b"\xd0\xcf\x11\xe0"):
        raise BadInput(_SAVE_AS_CSV)
    if stream.head.startswith(b"PK\x03\x04"):
        try:
            zipped = stack.enter_context(zipfile.ZipFile(stream.with_random_access(stack)))
            return zipped.open(_member([name for name in zipped.namelist() if name[-1:] != "/"], notes))
        except (RuntimeError, ValueError) as error:  # a password, an unknown method or a broken name
            raise BadInput(f"cannot open this archive ({error}); unpack it first") from None
    if stream.head[257:263] in (b"ustar\0", b"ustar "):
        tar = stack.enter_context(tarfile.TarFile(fileobj=stream.with_random_access(stack)))
        return tar.extractfile(_member([member.name for member in tar if member.isfile()], notes))
    return None


def _member(names: list[str], notes: Notes) -> str:
    """An archive's one file of data. KONECT calls it out.NAME."""
    if {"[Content_Types].xml", "content.xml"} & set(names):
        raise BadInput(_SAVE_AS_CSV)
    data = [name for name in names if not re.match(r"\.|readme|licen[cs]e", os.path.basename(name).lower())]
    data = [name for name in data if os.path.basename(name).startswith("out.")] or data
    if len(data) != 1:
        raise BadInput(f"this archive holds {len(data)} files; unpack it, and name the one with the edges")
    notes.assumed(f"reading {quoted(data[0])} from the archive")
    return data[0]
