"""The options that say where events go, and the table of sinks by URL scheme."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

from streamgen.core import units
from streamgen.core.errors import UsageError
from streamgen.core.spec import Spec, group, option
from streamgen.core.waiting import wait_option
from streamgen.formats.options import FormatOptions
from streamgen.sinks.base import Sink, SinkContext
from streamgen.sinks.database.options import DatabaseOptions
from streamgen.sinks.file import STDOUT, FileSink
from streamgen.sinks.kafka.options import KafkaOptions


@dataclass(frozen=True)
class SinkType:
    schemes: tuple[str, ...]
    example: str
    # The groups of Output's options that it takes.
    groups: tuple[str, ...]
    # Imports the sink's client library, which nothing does earlier.
    make: Callable[["Output", SinkContext], Sink]
    # The part of --to that a resumed run may not change.
    identity: Callable[[str], str] = str


def _file_sink(output: "Output", context: SinkContext) -> Sink:
    return FileSink(output.to, output.formats, output.overwrite, context)


def _kafka_sink(output: "Output", context: SinkContext) -> Sink:
    from streamgen.sinks.kafka.sink import KafkaSink

    return KafkaSink(output.to, output.formats, output.kafka, context)


def _bolt_sink(output: "Output", context: SinkContext) -> Sink:
    from streamgen.sinks.database.bolt import BoltDatabase
    from streamgen.sinks.database.sink import DatabaseSink

    return DatabaseSink(BoltDatabase(output.to, output.database_options), output.database_options, context)


_FILE = SinkType((), "a path", ("formats",), _file_sink, os.path.normpath)
_URL_SINKS = (
    SinkType(
        ("kafka",),
        "kafka://HOST:PORT/TOPIC",
        ("formats", "kafka"),
        _kafka_sink,
        lambda url: "kafka:///" + url.rpartition("/")[2],  # brokers may move; a topic may not
    ),
    SinkType(
        tuple(f"{base}{tls}" for base in ("bolt", "neo4j") for tls in ("", "+s", "+ssc")),
        "bolt://HOST:PORT",
        ("database_options",),
        _bolt_sink,
    ),
)
_BY_SCHEME = {scheme: sink for sink in _URL_SINKS for scheme in sink.schemes}
_ONLY_FOR = {
    "kafka": "--to kafka://HOST:PORT/TOPIC",
    "database_options": "--to bolt://HOST:PORT",
    "formats": "a file, stdout or Kafka",
}


def _sink_type(destination: str) -> SinkType:
    url = re.match(r"([A-Za-z][\w+.-]*)://", destination)
    if url and "@" in destination:
        raise UsageError("--to: a URL may not hold a user or password; pass secrets in the environment")
    if url and url[1] in _BY_SCHEME:
        return _BY_SCHEME[url[1]]
    if url or re.match(r"(kafka|bolt):", destination):
        raise ValueError(f"expected -, a path, {' or '.join(sink.example for sink in _URL_SINKS)}")
    return _FILE


def parse_destination(value: Any) -> str:
    destination = units.text(value)
    _sink_type(destination)
    return destination


@dataclass(frozen=True, kw_only=True)
class Output(Spec):
    heading: ClassVar[str] = "Output"

    to: str = option(
        STDOUT,
        parse_destination,
        "- for stdout, a path, kafka://HOST:PORT[,HOST:PORT]/TOPIC or bolt://HOST:PORT.",
        "DEST",
    )
    overwrite: bool = option(False, units.switch, "Replace the file if it exists.")
    wait: float | None = wait_option()
    formats: FormatOptions = group(FormatOptions)
    kafka: KafkaOptions = group(KafkaOptions)
    database_options: DatabaseOptions = group(DatabaseOptions)

    def check(self) -> None:
        for name, needed in _ONLY_FOR.items():
            options = getattr(self, name)
            if name not in _sink_type(self.to).groups and (given := options.changed()):
                raise UsageError(f"{options.options()[next(iter(given))].flag} is only for {needed}")

    def identity(self) -> dict[str, Any]:
        """What must be the same for a run to carry on another's output."""
        to = _sink_type(self.to).identity(self.to)
        return {"to": to} | self.formats.changed() | self.kafka.identity() | self.database_options.identity()


def make_sink(output: Output, context: SinkContext) -> Sink:
    return _sink_type(output.to).make(output, context)
