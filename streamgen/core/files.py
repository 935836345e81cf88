"""Small files: those that people edit, and those that must never be seen half written."""

import codecs
import os
import tomllib
from pathlib import Path
from typing import Any

from streamgen.core.errors import RunError, UsageError

MAX_TEXT_BYTES = 4 << 20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a file's first bytes show: by a byte-order mark, or by the zeros of UTF-16."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if len(head) >= 4 and (head[0] == 0) == (head[2] == 0) != (head[1] == 0) == (head[3] == 0):
        return "utf-16-be" if head[0] == 0 else "utf-16-le"
    return None


def read_text(path: str | Path, what: str) -> str:
    """A config, scenario or query as editors save it, with plain newlines. `what` leads any error."""
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_TEXT_BYTES + 1)
    except OSError as error:
        raise UsageError(f"{what} {path}: {error.strerror}") from None
    if len(data) > MAX_TEXT_BYTES:
        raise UsageError(f"{what} {path}: larger than the limit of {MAX_TEXT_BYTES >> 20} MiB")
    encoding = marked_encoding(data) or "utf-8"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise UsageError(f"{what} {path}: line {line} is not valid {encoding}; save it as UTF-8") from None
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def parse_toml(text: str, what: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise UsageError(f"{what}: not valid TOML: {error}. Values such as 10k or 30s go in quotes") from None


def check_writable(path: str | Path, flag: str) -> None:
    """Refuse now a file that could not be written when the run ends."""
    target = Path(path)
    if os.path.isdir(target):
        raise UsageError(f"{flag} {path}: is a directory; name a file")
    if not os.path.isdir(target.parent):
        raise UsageError(f"{flag} {path}: the directory {target.parent} does not exist; create it first")
    if not os.access(target if os.path.exists(target) else target.parent, os.W_OK):
        raise UsageError(f"{flag} {path}: permission denied; choose another place")


def write_atomically(path: str | Path, content: str) -> None:
    """Replace a file so that a crash at any moment leaves the old content or the new."""
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # /dev/stderr or a pipe: not ours to replace
            Path(path).write_text(content, encoding="utf-8")
            return
        target = Path(path).resolve()
        draft = target.with_name(f".{target.name}.tmp")
        with open(draft, "w", encoding="utf-8") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    except OSError as error:
        raise RunError(f"cannot write {path}: {error.strerror}") from None
