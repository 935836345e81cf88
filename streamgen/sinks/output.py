"""The options that say where events go, and the sink for them."""

import os
import re
from dataclasses import dataclass
from typing import Any, ClassVar

from streamgen import units
from streamgen.errors import UsageError
from streamgen.formats.options import FormatOptions
from streamgen.sinks.base import Sink, SinkContext
from streamgen.sinks.bolt.options import BoltOptions
from streamgen.sinks.file import STDOUT, FileSink
from streamgen.sinks.kafka.options import KafkaOptions
from streamgen.spec import Spec, group, option

_SCHEMES = {
    "kafka": "kafka",
    **{f"{base}{tls}": "bolt" for base in ("bolt", "neo4j") for tls in ("", "+s", "+ssc")},
}


def _kind(destination: str) -> str | None:
    url = re.match(r"([A-Za-z][\w+.-]*)://", destination)
    return _SCHEMES.get(url[1]) if url else "file"


def parse_destination(value: Any) -> str:
    destination = units.text(value)
    if _kind(destination) != "file" and "@" in destination:
        raise UsageError("--to: a URL may not hold a user or password; pass secrets in the environment")
    if _kind(destination) is None or re.match(r"(kafka|bolt):(?!//)", destination):
        raise ValueError("expected -, a path, kafka://HOST:PORT/TOPIC or bolt://HOST:PORT")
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
    formats: FormatOptions = group(FormatOptions)
    kafka: KafkaOptions = group(KafkaOptions)
    bolt: BoltOptions = group(BoltOptions)

    @property
    def kind(self) -> str | None:
        return _kind(self.to)

    def check(self) -> None:
        applies: list[tuple[Spec, bool, str]] = [
            (self.kafka, self.kind == "kafka", "--to kafka://HOST:PORT/TOPIC"),
            (self.bolt, self.kind == "bolt", "--to bolt://HOST:PORT"),
            (self.formats, self.kind != "bolt", "a file, stdout or Kafka"),
        ]
        for options, fits, needed in applies:
            if not fits and (given := options.changed()):
                raise UsageError(f"{options.options()[next(iter(given))].flag} is only for {needed}")

    def identity(self) -> dict[str, Any]:
        """What must be the same for a run to carry on another's output. Brokers may move; a topic may not."""
        to = self.to
        if self.kind == "kafka":
            to = "kafka:///" + to.rpartition("/")[2]
        elif self.kind == "file" and to != STDOUT:
            to = os.path.normpath(to)
        return {"to": to} | self.formats.changed() | self.kafka.identity() | self.bolt.identity()


def make_sink(output: Output, context: SinkContext) -> Sink:
    if output.kind == "kafka":
        from streamgen.sinks.kafka.sink import KafkaSink

        return KafkaSink(output.to, output.formats, output.kafka, context)
    if output.kind == "bolt":
        from streamgen.sinks.bolt.sink import BoltSink

        return BoltSink(output.to, output.bolt, context)
    return FileSink(output.to, output.formats, output.overwrite, context)
