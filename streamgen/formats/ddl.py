"""Definitions with which Flink and Spark read a topic.

Both give the record's fields, and two columns that are the same whatever the options, so that one job fits
every stream: `event_time`, which has the watermark, and `is_add`.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass

from streamgen.core.errors import UsageError
from streamgen.core.events import Field, edge_schema

# ts stays a number: Flink's JSON and CSV formats, and Spark's, would misread one as a timestamp.
_SQL_TYPES = {"long": "BIGINT", "timestamp": "BIGINT", "double": "DOUBLE", "string": "STRING"}
_DELIMITERS = {"csv": ",", "edgelist": " "}
_CONFLUENT_HEADER = 5  # bytes


@dataclass(frozen=True)
class TopicDefinition:
    brokers: str
    name: str
    fields: Sequence[Field]
    format: str  # avro, jsonl, csv or edgelist
    registry: str | None
    lateness_ms: int

    def __post_init__(self) -> None:
        for field in self.fields:
            if field.name.lower() in ("event_time", "is_add"):
                raise UsageError(
                    f"--property {field.name}: the definition adds a column of that name; choose another"
                )

    @property
    def watermark_ms(self) -> int:
        """One more than the lateness, since an event that is level with the watermark counts as late."""
        return self.lateness_ms + 1

    @property
    def is_add(self) -> str:
        return "`op` = 'add'" if any(field.name == "op" for field in self.fields) else "TRUE"

    @property
    def columns(self) -> list[str]:
        return [f"`{field.name}` {_SQL_TYPES[field.type]}" for field in self.fields]


def flink_table(topic: TopicDefinition) -> str:
    """One CREATE TABLE statement."""
    columns = [
        # Flink derives its Avro schema from the columns, and would expect a union for one that may be null.
        *(f"{column} NOT NULL" for column in topic.columns),
        f"`is_add` AS {topic.is_add}",
        "`event_time` AS TO_TIMESTAMP_LTZ(`ts`, 3)",
        f"WATERMARK FOR `event_time` AS TO_TIMESTAMP_LTZ(`ts` - {topic.watermark_ms}, 3)",
    ]
    options = {
        "connector": "kafka",
        "topic": topic.name,
        "properties.bootstrap.servers": topic.brokers,
        "properties.isolation.level": "read_committed",
        "scan.startup.mode": "earliest-offset",
    }
    if topic.registry:
        options |= {"format": "avro-confluent", "avro-confluent.url": topic.registry}
    elif topic.format in _DELIMITERS:
        options |= {"format": "csv", "csv.field-delimiter": _DELIMITERS[topic.format]}
    else:
        options["format"] = "json" if topic.format == "jsonl" else "avro"
    settings = [f"{_sql_text(key)} = {_sql_text(value)}" for key, value in options.items()]
    return "CREATE TABLE edges (\n  {}\n) WITH (\n  {}\n);".format(
        ",\n  ".join(columns), ",\n  ".join(settings)
    )


def spark_source(topic: TopicDefinition) -> str:
    """A Python module for PySpark, whose `edges` is a streaming DataFrame."""
    schema = repr(", ".join(topic.columns))
    strict = {"mode": "FAILFAST"}
    imports = ["from pyspark.sql import SparkSession", "from pyspark.sql import functions as F"]
    if topic.format == "avro":
        imports.append("from pyspark.sql.avro.functions import from_avro")
        schema = repr(json.dumps(_plain_avro(topic.fields)))
        body = f'F.expr("substring(value, {_CONFLUENT_HEADER + 1})")' if topic.registry else '"value"'
        record = f"from_avro({body}, SCHEMA, {strict!r})"
    elif topic.format == "jsonl":
        record = f'F.from_json(F.col("value").cast("string"), SCHEMA, {strict!r})'
    else:
        # No label holds a NUL, so nothing is read as null, and empty text stays text.
        dialect = {"sep": _DELIMITERS[topic.format], "escape": '"', "nullValue": "\0"}
        record = f'F.from_csv(F.col("value").cast("string"), SCHEMA, {strict | dialect!r})'
    header = "\n".join(imports)
    return f"""{header}

SCHEMA = {schema}

edges = (
    SparkSession.builder.getOrCreate()
    .readStream.format("kafka")
    .option("kafka.bootstrap.servers", {topic.brokers!r})
    .option("kafka.isolation.level", "read_committed")
    .option("subscribe", {topic.name!r})
    .option("startingOffsets", "earliest")
    .load()
    .select({record}.alias("edge"))
    .select("edge.*")
    .withColumn("is_add", F.expr("{topic.is_add}"))
    .withColumn("event_time", F.timestamp_millis("ts"))
    .withWatermark("event_time", "{topic.watermark_ms} milliseconds")
)"""


def _plain_avro(fields: Sequence[Field]) -> dict[str, object]:
    """The same bytes, with ts read as a number as in the other formats."""
    types = [{"name": field.name, "type": field.type.replace("timestamp", "long")} for field in fields]
    return {"type": "record", "name": edge_schema()["name"], "fields": types}


def _sql_text(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
