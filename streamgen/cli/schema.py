"""`streamgen schema`."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import typer

from streamgen.cli.declare import add_command, options_of
from streamgen.core import units
from streamgen.core.errors import UsageError
from streamgen.core.spec import Spec, group, option
from streamgen.effects.options import Effects
from streamgen.formats.ddl import TopicDefinition, flink_table, spark_source
from streamgen.formats.schema import avro_schema
from streamgen.kafka.address import parse_url
from streamgen.sinks.kafka.options import KafkaOptions
from streamgen.sinks.output import parse_destination

_DEFINITIONS = {"flink": flink_table, "spark": spark_source}
_EXAMPLES = [
    "streamgen schema --ttl 10m --property weight=uniform:0,1",
    "streamgen schema --as flink --to kafka://127.0.0.1:9092/edges --late 0.05,2s",
    "streamgen schema --as spark --format jsonl",
]


def _parse_topic(value: Any) -> str:
    url = parse_destination(value)
    if not url.startswith("kafka://") or not parse_url(url).brokers:
        raise ValueError("expected kafka://HOST:PORT/TOPIC")
    return url


@dataclass(frozen=True, kw_only=True)
class SchemaOptions(Spec):
    """Apart from --as, these are spelled as in the `stream` command that fills the topic."""

    heading: ClassVar[str] = "Definition"

    as_: str = option(
        "avro",
        units.choice("avro", *_DEFINITIONS),
        "avro (a schema), flink (CREATE TABLE) or spark (a PySpark source).",
        "KIND",
    )
    to: str = option("kafka://127.0.0.1:9092/edges", _parse_topic, "The topic to read.", "URL")
    format: str = option(
        "avro",
        units.choice("avro", "jsonl", "csv", "edgelist"),
        "The format of its messages: avro, jsonl, csv or edgelist.",
        "FORMAT",
    )
    schema_registry: str | None = option(
        None,
        KafkaOptions.options()["schema_registry"].parse,
        "Its messages have Confluent framing, for this registry.",
        "URL",
    )
    effects: Effects = group(Effects)

    def check(self) -> None:
        if self.format != "avro" and self.schema_registry:
            raise UsageError(f"--schema-registry is only for Avro, not --format {self.format}")
        if self.format != "avro" and self.as_ == "avro":
            raise UsageError(f"--format {self.format} has no Avro schema; add --as flink or --as spark")


def register(app: typer.Typer, words: Sequence[str]) -> None:
    help = "Print the record's Avro schema, or a definition with which Flink or Spark reads it."
    add_command(app, "schema", _print_schema, options_of(SchemaOptions), help, _EXAMPLES)


def _print_schema(given: dict[str, Any]) -> None:
    options = SchemaOptions.from_options(given)
    effects = options.effects
    if options.as_ == "avro":
        typer.echo(json.dumps(avro_schema(effects.fields), indent=2))
        return
    brokers, name = parse_url(options.to)
    lateness_ms = math.ceil(round(effects.late[1] * 1000, 3)) if effects.late else 0
    topic = TopicDefinition(
        brokers, name, effects.fields, options.format, options.schema_registry, lateness_ms
    )
    typer.echo(_DEFINITIONS[options.as_](topic))
