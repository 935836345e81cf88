"""The options that say where events go, and the table of sinks by URL scheme."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from streamgen.core import units
from streamgen.core.errors import UsageError
from streamgen.core.spec import Spec, group, option
from streamgen.core.waiting import wait_option
from streamgen.formats.options import FormatOptions
from streamgen.sinks.base import Sink, SinkContext
from streamgen.sinks.database.options import DatabaseOptions
from streamgen.sinks.file import STDOUT, FileSink
from streamgen.sinks.kafka.options import KafkaOptions

if TYPE_CHECKING:
    from streamgen.sinks.database.connection import Database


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
    database: Callable[["Output"], "Database"] | None = None


def _file_sink(output: "Output", context: SinkContext) -> Sink:
    return FileSink(output.to, output.formats, output.overwrite, context)


def _kafka_sink(output: "Output", context: SinkContext) -> Sink:
    from streamgen.sinks.kafka.sink import KafkaSink

    return KafkaSink(output.to, output.formats, output.kafka, context)


def _database_sink(output: "Output", context: SinkContext) -> Sink:
    from streamgen.sinks.database.sink import DatabaseSink

    database = make_database(output)
    assert database is not None
    return DatabaseSink(database, output.database_options, context)


def _bolt(output: "Output") -> "Database":
    from streamgen.sinks.database.bolt import BoltDatabase

    return BoltDatabase(output.to, output.database_options)


def _falkor(output: "Output") -> "Database":
    from streamgen.sinks.database.falkor import FalkorDatabase

    return FalkorDatabase(output.to, output.database_options)


def _ladybug(output: "Output") -> "Database":
    from streamgen.sinks.database.ladybug import LadybugDatabase

    if output.overwrite:
        raise UsageError(
            f"--overwrite: a database is never emptied; remove {output.to} yourself to start afresh"
        )
    return LadybugDatabase(output.to, output.database_options)


_FILE = SinkType((), "a path", ("formats",), _file_sink, os.path.normpath)
_LADYBUG = SinkType((), "FILE.lbug", ("database_options",), _database_sink, os.path.normpath, _ladybug)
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
        _database_sink,
        database=_bolt,
    ),
    SinkType(
        ("falkor", "falkors"),
        "falkor://HOST:PORT/GRAPH",
        ("database_options",),
        _database_sink,
        database=_falkor,
    ),
)
_BY_SCHEME = {scheme: sink for sink in _URL_SINKS for scheme in sink.schemes}
_URL_EXAMPLES = ", ".join(sink.example for sink in _URL_SINKS[:-1]) + f" or {_URL_SINKS[-1].example}"
_ONLY_FOR = {
    "kafka": "--to kafka://HOST:PORT/TOPIC",
    "database_options": "--to bolt://HOST:PORT, falkor://HOST:PORT/GRAPH or FILE.lbug",
    "formats": "a file, stdout or Kafka",
}

_SCHEME = "(?:" + "|".join(map(re.escape, [*_BY_SCHEME, "falkordb", "redis", "http", "https"])) + ")"
_LOCAL_OR_NUMERIC_HOST = r"(?:localhost|\d+\.\d+\.\d+\.\d+|\[[\da-f:.]*:[\da-f:.]*\])"
# What was surely meant for a server. A port has three digits or more, so that a time of day is none.
_MISTYPED_ADDRESS = re.compile(
    rf"""\s*["']?(?:
        {_SCHEME}\s*(?:[:;]|//)                                     # kafka:HOST, kafka//HOST
        | [^/]*[:;][/\\]                                            # kafak:/HOST, ://HOST
        | (?:{_SCHEME}/|\w+//|//)?(?:[^/]*@)?                       # and after any of these:
          (?:{_LOCAL_OR_NUMERIC_HOST}(?::\d*(?=[,/\s]|$)|$) | [\w.-]*:\d{{3,5}}(?:[,/\s]|$))
    )""",
    re.IGNORECASE | re.VERBOSE,
)


def _sink_type(destination: str) -> SinkType:
    url = re.match(r"([A-Za-z][\w+.-]*)://", destination)
    if not url and not _MISTYPED_ADDRESS.match(destination):
        return _LADYBUG if destination.lower().endswith(".lbug") else _FILE
    if "@" in destination:
        raise UsageError("--to: a URL may not hold a user or password; pass secrets in the environment")
    if not url:
        raise ValueError(f"looks like an address; write {_URL_EXAMPLES}, or start a file's name with ./")
    if url[1] not in _BY_SCHEME:
        raise ValueError(f"expected -, a path, {_URL_EXAMPLES}")
    return _BY_SCHEME[url[1]]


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
        "- for stdout, a path, kafka://HOST:PORT[,HOST:PORT]/TOPIC, or a graph database: bolt://HOST:PORT, "
        "falkor://HOST:PORT/GRAPH or FILE.lbug.",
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


def make_database(output: Output) -> "Database | None":
    """The database that --to names, not yet connected; None if it names anything else."""
    make = _sink_type(output.to).database
    return make(output) if make else None
