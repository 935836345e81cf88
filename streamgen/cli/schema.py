"""`streamgen schema`."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import typer

from streamgen.cli.declare import add_command, options_of
from streamgen.core import units
from streamgen.core.errors import UsageError, suggestion
from streamgen.core.events import Field
from streamgen.core.spec import REQUIRED, Option, Spec, option
from streamgen.core.typed import RecordType
from streamgen.effects.options import Effects
from streamgen.formats.engines.flink import flink_tables
from streamgen.formats.engines.spark import spark_sources
from streamgen.formats.engines.topic import TopicDefinition
from streamgen.formats.options import FORMATS
from streamgen.formats.schema import avro_schema
from streamgen.inputs.replay.model import Replay
from streamgen.kafka.address import KAFKA, parse_url
from streamgen.models.base import Model
from streamgen.models.registry import MODELS, model_class
from streamgen.models.tpa.model import TPA
from streamgen.pipeline.origin import build_model
from streamgen.pipeline.spec import StreamSpec
from streamgen.run.options import RunOptions
from streamgen.sinks.kafka.options import KafkaOptions
from streamgen.sinks.output import parse_destination

_DEFINITIONS = {"flink": flink_tables, "spark": spark_sources}
_MODELS = MODELS | {Replay.name: Replay}
# The models that take a file, and the option that it stands for.
_FILE_OPTIONS = {"graph": "graph", Replay.name: "input"}
_EXAMPLES = [
    "streamgen schema --ttl 10m --property weight=uniform:0,1",
    "streamgen schema tpa --as flink --rate 5k --late 0.05,2s --to kafka://127.0.0.1:9092/edges",
    "streamgen schema graph payments --as flink --format debezium-json",
    "streamgen schema --as spark --format jsonl",
]


@dataclass(frozen=True, kw_only=True)
class SchemaOptions(Spec):
    heading: ClassVar[str] = "Definition"

    as_: str = option(
        "avro",
        units.choice("avro", *_DEFINITIONS),
        "avro (a schema), flink (CREATE TABLE) or spark (a PySpark source).",
        "KIND",
    )
    type: str | None = option(None, units.text, "Only this type of a typed graph.", "NAME")
    to: str = option(
        "kafka://127.0.0.1:9092/edges",
        parse_destination,
        "The topic to read, or the prefix of a typed graph's topics.",
        "URL",
    )
    format: str = option(
        "avro",
        units.choice(*(name for name in FORMATS if name != "parquet")),
        "The format of its messages: avro, jsonl, csv, edgelist or debezium-json.",
        "FORMAT",
    )

    def check(self) -> None:
        if self.as_ != "avro" and not (self.to.startswith(KAFKA) and parse_url(self.to).brokers):
            raise UsageError(f"--to {units.shown(self.to)}: expected kafka://HOST:PORT/TOPIC")


def register(app: typer.Typer, words: Sequence[str]) -> None:
    help = (
        "Print the record's Avro schema, or a definition with which Flink or Spark reads it.\n\n"
        "It also takes every other option of the stream that fills the topic."
    )
    arguments = {
        "model": (str | None, typer.Argument(None, metavar="MODEL", help="A model's name, or replay.")),
        "file": (str | None, typer.Argument(None, metavar="FILE", help="What graph or replay reads.")),
    }
    add_command(app, "schema", _print_schema, _options(words), help, _EXAMPLES, arguments)


def _options(words: Sequence[str]) -> dict[str, Option]:
    """The help lists only those that most often shape a definition."""
    if "schema" not in words or {"--help", "-h"} & set(words):
        return options_of(SchemaOptions, Effects) | {
            "schema_registry": KafkaOptions.options()["schema_registry"]
        }
    named = [_MODELS[word] for word in words if word in _MODELS]
    return options_of(SchemaOptions, *named, StreamSpec, RunOptions, without=["input"])


def _print_schema(given: dict[str, Any]) -> None:
    mine, rest = SchemaOptions.split(given)
    options = SchemaOptions.from_options(mine)
    for_run, rest = RunOptions.split(rest)
    kafka = RunOptions.from_options(for_run | {"to": options.to}).output.kafka
    if options.format != "avro" and kafka.schema_registry:
        raise UsageError(f"--schema-registry is only for Avro, not --format {options.format}")
    if options.format != "avro" and options.as_ == "avro":
        raise UsageError(f"--format {options.format} has no Avro schema; add --as flink or --as spark")
    spec = _stream_spec(rest.pop("model", None), rest.pop("file", None), rest)
    records = _records(spec, options.type)
    if options.as_ == "avro":
        schemas = [avro_schema(fields, type) for fields, type in records]
        several = spec.model.record_types() and not options.type  # a list is Avro's union
        typer.echo(json.dumps(schemas if several else schemas[0], indent=2))
        return
    brokers, name = parse_url(options.to)
    late = spec.effects.late
    topics = [
        TopicDefinition(
            brokers=brokers,
            name=f"{name}.{type.name}" if type else name,
            fields=fields,
            type=type,
            format=options.format,
            registry=kafka.schema_registry,
            lateness_ms=math.ceil(round(late[1] * 1000, 3)) if late else 0,
            has_duplicates=bool(spec.effects.duplicates),
            tombstones=kafka.tombstones,
            key_format=kafka.key_format,
        )
        for fields, type in records
    ]
    typer.echo(_DEFINITIONS[options.as_](topics))


def _stream_spec(name: str | None, file: str | None, given: Mapping[str, Any]) -> StreamSpec:
    model: type[Model] = TPA if name is None else _MODELS.get(name) or model_class(name)
    for_model, for_stream = model.split(given)
    if model.name in _FILE_OPTIONS:
        if file is None:
            raise UsageError(f"schema {name} needs what the stream reads: streamgen schema {name} FILE")
        for_model[_FILE_OPTIONS[model.name]] = file
    elif file is not None:
        raise UsageError(f"{units.shown(file)}: only {' and '.join(_FILE_OPTIONS)} take a file; drop it")
    elif any(each.default is REQUIRED and each.name not in for_model for each in model.options().values()):
        model, for_model = TPA, {}  # a model's size is no part of its record
    return StreamSpec.from_options(for_stream, model=build_model(model, for_model, for_stream.get("after")))


def _records(spec: StreamSpec, wanted: str | None) -> list[tuple[Sequence[Field], RecordType | None]]:
    types = {type.name: type for type in spec.model.record_types()}
    if wanted is None:
        return [(type.fields, type) for type in types.values()] or [(spec.fields, None)]
    if not types:
        raise UsageError("--type is only for a typed graph: streamgen schema graph FILE --type NAME")
    if wanted not in types:
        way_out = suggestion(wanted, types) or f"; it has {', '.join(types)}"
        raise UsageError(f"--type {units.shown(wanted)}: the graph has no such type{way_out}")
    return [(types[wanted].fields, types[wanted])]
