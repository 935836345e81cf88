"""Text in any encoding and with any line ends, as blocks of whole lines in UTF-8."""

import codecs
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from streamgen.core.files import marked_encoding
from streamgen.inputs.opening import Peeked
from streamgen.inputs.options import ReadOptions
from streamgen.inputs.rows import BadInput, Notes

BLOCK_BYTES = 4 << 20
MAX_LINE_BYTES = 16 << 20

_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
# What Windows-1252 makes of a byte that is not UTF-8. It leaves five undefined, which Latin-1 has.
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)}


@dataclass(frozen=True)
class Lines:
    first: int  # the number of the first line
    data: bytes  # each line ends with \n

    @cached_property
    def numbers(self) -> range:
        ends = np.count_nonzero(np.frombuffer(self.data, np.uint8) == ord("\n"))  # quicker than bytes.count
        return range(self.first, self.first + int(ends))

    def after(self, unfinished: "Lines | None") -> "Lines":
        """These lines, led by the start of a record that the block before did not finish."""
        if unfinished is None:
            return self
        if len(unfinished.data) > MAX_LINE_BYTES:
            raise _too_long(unfinished.first)
        return Lines(unfinished.first, unfinished.data + self.data)


def read_lines(stream: Peeked, options: ReadOptions, notes: Notes) -> Iterator[Lines]:
    pieces: Iterator[bytes] = iter(lambda: stream.read(BLOCK_BYTES), b"")
    marked, encoding = marked_encoding(stream.head), options.encoding
    encoding = marked if marked and marked.startswith(encoding or "") else encoding
    if encoding not in (None, "utf-8", "utf-8-sig"):
        pieces = _transcoded(pieces, str(encoding))
    warned = False
    for lines in _whole_lines(pieces):
        data = lines.data
        head = data[:4096].replace((options.separator or " ").encode(), b" ")  # Hive's is a control character
        if lines.first == 1 and len(_CONTROL.findall(head)) > max(len(head) // 20, 2):
            raise BadInput("this is not text, Avro or Parquet; expected an edge list, CSV or JSON Lines")
        if not data.isascii():
            data = data.replace(codecs.BOM_UTF8, b"")  # also where files were joined
            try:
                data.decode()
            except UnicodeDecodeError as error:
                line = lines.first + data.count(b"\n", 0, error.start)
                if encoding == "utf-8":
                    raise _not_in(encoding, line) from None
                if not warned:
                    notes.warn(
                        f"line {line} is not UTF-8, so such bytes are read as Windows-1252. "
                        "If names come out wrong, give --encoding"
                    )
                warned = True
                data = data.decode(errors="surrogateescape").translate(_WESTERN).encode()
        yield lines if data is lines.data else Lines(lines.first, data)


def _transcoded(pieces: Iterable[bytes], encoding: str) -> Iterator[bytes]:
    decoder, line = codecs.getincrementaldecoder(encoding)("surrogateescape"), 1
    try:
        for piece in pieces:
            text = decoder.decode(piece)
            yield text.encode()
            line += text.count("\n")
        yield decoder.decode(b"", final=True).encode()
    except UnicodeEncodeError as error:  # at a byte that the decoder escaped
        raise _not_in(encoding, line + error.object.count("\n", 0, error.start)) from None
    except UnicodeDecodeError as error:
        raise _not_in(encoding, line + error.object.count(b"\n", 0, error.start)) from None
    except UnicodeError:  # UTF-16 or UTF-32 without its mark
        raise _not_in(encoding, line) from None


def _whole_lines(pieces: Iterable[bytes]) -> Iterator[Lines]:
    """A last line with no end stays in its block, or a small file would be judged without it."""
    first, rest, lines = 1, b"", None
    for piece in filter(None, pieces):
        if lines:
            yield lines
            lines = None
        if b"\r" in piece or rest.endswith(b"\r"):
            waiting = b"\r" if piece.endswith(b"\r") else b""  # it may be half of \r\n
            data, rest = (rest + piece).removesuffix(waiting), b""
            piece = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") + waiting
        if end := piece.rfind(b"\n") + 1:
            lines = Lines(first, rest + memoryview(piece)[:end])  # one copy, where a slice would make two
            first, rest = lines.numbers.stop, b""
        if len(rest := rest + piece[end:]) > MAX_LINE_BYTES:
            raise _too_long(first)
    if rest := rest.rstrip(b"\r\x1a"):  # DOS ends a file with Ctrl-Z
        yield Lines(lines.first, lines.data + rest + b"\n") if lines else Lines(first, rest + b"\n")
    elif lines:
        yield lines


def _too_long(line: int) -> BadInput:
    return BadInput(
        f"line {line} is longer than the limit of {MAX_LINE_BYTES >> 20} MiB; expected one edge a line"
    )


def _not_in(encoding: str, line: int) -> BadInput:
    return BadInput(f"line {line} is not valid {encoding}; give the right --encoding, or save it as UTF-8")
