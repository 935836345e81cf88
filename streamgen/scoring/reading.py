"""JSON objects from a file, a directory of files, stdin or a topic."""

import gzip
import io
import json
import logging
import os
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from streamgen.core.errors import UsageError
from streamgen.core.files import marked_encoding
from streamgen.kafka.address import KAFKA, parse_url
from streamgen.kafka.framing import FRAME_BYTES
from streamgen.kafka.options import KafkaClientOptions

log = logging.getLogger(__name__)

STDIN = "-"
MAX_BYTES = 1 << 30
_SPACE = re.compile(r"[\s\ufeff\x1a\x1e]*")
_EXPECTED = 'expected JSON, one object a line, such as {"edges": [7, 90, 212], "ts": 1893456000000}'


def read_objects(source: str, name: str, client: KafkaClientOptions) -> Iterator[tuple[str, Any]]:
    """Each value, after the words that say where it is. `name` is the argument's, and leads any error."""
    if source.startswith(KAFKA):
        yield from _from_topic(source, name, client)
    elif os.path.isdir(source):  # as Flink and Spark write, with unfinished parts under hidden names
        for path in sorted(Path(source).rglob("*")):
            if path.is_file() and not any(part[0] in "._" for part in path.relative_to(source).parts):
                yield from _from_file(str(path), name)
    else:
        yield from _from_file(source, name)


def _from_topic(url: str, name: str, client: KafkaClientOptions) -> Iterator[tuple[str, Any]]:
    from streamgen.kafka.consumer import NoSuchTopic, read_messages
    from streamgen.kafka.settings import client_config

    address = parse_url(url, name)
    try:
        for messages in read_messages(client_config(address, client), address.topic):
            for message in messages:
                if value := message.value():
                    where = f"{name} {url}: partition {message.partition()}, offset {message.offset()}"
                    try:
                        yield where, json.loads(value[FRAME_BYTES:] if value[0] == 0 else value)
                    except (ValueError, RecursionError):
                        raise UsageError(f"{where}: {_EXPECTED}") from None
    except NoSuchTopic as error:
        raise UsageError(f"{name} {url}: {error}") from None


def _from_file(path: str, name: str) -> Iterator[tuple[str, Any]]:
    """JSON Lines, but also objects that span lines, or one array of them."""
    text, decoder = _text(path, f"{name} {path}"), json.JSONDecoder()
    at, counted, line = 0, 0, 1
    while (at := _SPACE.match(text, at).end()) < len(text):  # type: ignore[union-attr]
        line, counted = line + text.count("\n", counted, at), at
        where = f"{name} {path}: line {line}"
        try:
            value, at = decoder.raw_decode(text, at)
        except (ValueError, RecursionError) as error:
            if line > 1 and text[at] == "{" and text.find("\n", at) < 0 and not text.rstrip().endswith("}"):
                log.warning("%s is unfinished, and is left out", where)
                return
            cause = getattr(error, "msg", "nested too deeply" if isinstance(error, RecursionError) else error)
            way_out = "save it as UTF-8" if "\ufffd" in text else _EXPECTED
            line = getattr(error, "lineno", line)
            raise UsageError(f"{name} {path}: line {line}: not valid JSON ({cause}); {way_out}") from None
        if isinstance(value, list) and all(isinstance(each, dict) for each in value):
            yield from ((f"{where}, object {number}", each) for number, each in enumerate(value, 1))
        else:
            yield where, value


def _text(path: str, where: str) -> str:
    if path == STDIN and os.isatty(0):
        raise UsageError(f"{where}: nothing is piped in; name a file")
    try:
        with open(0 if path == STDIN else path, "rb", closefd=path != STDIN) as file:
            data = _limited(file, where)
        if data.startswith(b"\x1f\x8b"):
            data = _limited(gzip.GzipFile(fileobj=io.BytesIO(data)), where)
    except (OSError, EOFError, zlib.error) as error:
        raise UsageError(f"{where}: {getattr(error, 'strerror', None) or error}") from None
    # Only numbers and a few plain words are read, so text in a legacy code page does no harm.
    return data.decode(marked_encoding(data) or "utf-8", "replace").replace("\r\n", "\n").replace("\r", "\n")


def _limited(file: io.BufferedIOBase, where: str) -> bytes:
    data = bytearray()
    while block := file.read(1 << 24):
        data += block
        if len(data) > MAX_BYTES:
            raise UsageError(f"{where}: larger than the limit of {MAX_BYTES >> 30} GiB")
    return bytes(data)
