"""PySpark sources."""

import json
import textwrap
from collections.abc import Sequence
from dataclasses import replace

from streamgen.core.errors import UsageError
from streamgen.formats.engines.topic import DELIMITERS, TopicDefinition, column, quoted
from streamgen.formats.layouts import EDGELIST_NULL
from streamgen.formats.options import DEBEZIUM
from streamgen.formats.schema import avro_schema, state_fields

_CONFLUENT_HEADER = 5  # bytes
_STRICT = {"mode": "FAILFAST"}
_TEXT = 'F.col("value").cast("string")'
_OP = "CASE edge.op WHEN 'c' THEN 'add' WHEN 'u' THEN 'update' ELSE 'delete' END AS op"


def spark_sources(topics: Sequence[TopicDefinition]) -> str:
    """A Python module whose `edges` is a streaming DataFrame, or whose `tables` has one for each type."""
    first = topics[0]
    if first.tombstones:
        raise UsageError("--tombstones: Spark has no table that a null value deletes from; use --as flink")
    lines = ["from pyspark.sql import SparkSession", "from pyspark.sql import functions as F"]
    if first.format == "avro":
        lines.append("from pyspark.sql.avro.functions import from_avro")
    if not first.type:
        lines += ["", f"SCHEMA = {_schema(first)!r}", "", f"edges = {_source(first, 'SCHEMA')}"]
        return "\n".join(lines)
    named = {topic.type.name: topic for topic in topics if topic.type}
    lines += [
        "",
        "SCHEMAS = {",
        *(f"    {name!r}: {_schema(topic)!r}," for name, topic in named.items()),
        "}",
    ]
    lines += ["", "tables = {"]
    for name, topic in named.items():
        lines.append(textwrap.indent(f"{name!r}: {_source(topic, f'SCHEMAS[{name!r}]')},", "    "))
    return "\n".join([*lines, "}"])


def _schema(topic: TopicDefinition) -> str:
    if topic.format == "avro":  # the same bytes, with times read as numbers as in the other formats
        plain = [replace(each, type="long") if each.type == "timestamp" else each for each in topic.fields]
        return json.dumps(avro_schema([replace(each, doc="") for each in plain], topic.type))
    if topic.format == DEBEZIUM:
        state = "STRUCT<" + ", ".join(map(column, state_fields(topic.fields))) + ">"
        return f"`before` {state}, `after` {state}, `op` STRING, `ts_ms` BIGINT"
    return ", ".join(map(column, topic.fields))


def _source(topic: TopicDefinition, schema: str) -> str:
    """`schema` is the Python expression for it."""
    return f"""(
    SparkSession.builder.getOrCreate()
    .readStream.format("kafka")
    .option("kafka.bootstrap.servers", {topic.brokers!r})
    .option("kafka.isolation.level", "read_committed")
    .option("subscribe", {topic.name!r})
    .option("startingOffsets", "earliest")
    .load()
    .select({_parsed(topic, schema)}.alias("edge"))
    .{_flattened(topic)}
    .withColumn("is_add", F.expr("{topic.is_add}"))
    .withColumn("event_time", F.timestamp_millis("ts"))
    .withWatermark("event_time", "{topic.watermark_ms} milliseconds")
)"""


def _parsed(topic: TopicDefinition, schema: str) -> str:
    if topic.format == "avro":
        body = f'F.expr("substring(value, {_CONFLUENT_HEADER + 1})")' if topic.registry else '"value"'
        return f"from_avro({body}, {schema}, {_STRICT!r})"
    if topic.format not in DELIMITERS:
        return f"F.from_json({_TEXT}, {schema}, {_STRICT!r})"
    # No label holds a NUL, so only a cell with nothing in it is read as null, and empty text stays text.
    mark = EDGELIST_NULL if topic.format == "edgelist" and topic.has_nulls else "\0"
    topic.check_null_mark(mark)
    dialect = {"sep": DELIMITERS[topic.format], "escape": '"', "nullValue": mark}
    return f"F.from_csv({_TEXT}, {schema}, {_STRICT | dialect!r})"


def _flattened(topic: TopicDefinition) -> str:
    """Spark has no changing tables, so an envelope becomes the record that the other formats hold."""
    if topic.format != DEBEZIUM:
        return 'select("edge.*")'
    of_event = {"ts": "edge.ts_ms AS ts", "op": _OP}
    columns = [
        of_event.get(field.name) or f"coalesce(edge.after, edge.before).{name} AS {name}"
        for field in topic.fields
        for name in [quoted(field.name)]
    ]
    return "selectExpr(\n" + "".join(f"        {each!r},\n" for each in columns) + "    )"
