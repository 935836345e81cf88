"""Flink SQL tables."""

from collections.abc import Sequence

from streamgen.core.errors import UsageError
from streamgen.core.events import Field
from streamgen.formats.engines.topic import DELIMITERS, TopicDefinition, column, quoted
from streamgen.formats.layouts import EDGELIST_NULL
from streamgen.formats.options import DEBEZIUM
from streamgen.formats.schema import state_fields

_PRIMARY_KEY = "PRIMARY KEY (`id`) NOT ENFORCED"


def flink_tables(topics: Sequence[TopicDefinition]) -> str:
    """A CREATE TABLE statement for each."""
    statements = list(map(_table, topics))
    if topics[0].format == DEBEZIUM and topics[0].has_duplicates:
        statements.insert(0, "SET 'table.exec.source.cdc-events-duplicate' = 'true';")
    return "\n\n".join(statements)


def _table(topic: TopicDefinition) -> str:
    options = {
        "connector": "upsert-kafka" if topic.tombstones else "kafka",
        "topic": topic.name,
        "properties.bootstrap.servers": topic.brokers,
        "properties.isolation.level": "read_committed",
    }
    if topic.tombstones:  # which have no time, so there is no watermark
        columns = [*_columns(topic.fields), _PRIMARY_KEY]
        options |= _upsert_formats(topic)
    else:
        columns = _change_columns(topic) if topic.format == DEBEZIUM else _event_columns(topic)
        options |= {"scan.startup.mode": "earliest-offset"} | _format(topic.format, topic)
    settings = [f"{_sql_text(key)} = {_sql_text(value)}" for key, value in options.items()]
    return "CREATE TABLE {} (\n  {}\n) WITH (\n  {}\n);".format(
        quoted(topic.type.name) if topic.type else "edges", ",\n  ".join(columns), ",\n  ".join(settings)
    )


def _columns(fields: Sequence[Field]) -> list[str]:
    # Flink derives its Avro schema from the columns, and expects a union for one that may be null.
    return [column(field) + ("" if field.nullable else " NOT NULL") for field in fields]


def _event_columns(topic: TopicDefinition) -> list[str]:
    """Of a table with a row for each event."""
    return [
        *_columns(topic.fields),
        f"`is_add` AS {topic.is_add}",
        "`event_time` AS TO_TIMESTAMP_LTZ(`ts`, 3)",
        f"WATERMARK FOR `event_time` AS TO_TIMESTAMP_LTZ(`ts` - {topic.watermark_ms}, 3)",
    ]


def _change_columns(topic: TopicDefinition) -> list[str]:
    """Of a table with a row for each living node or edge."""
    seconds, millis = divmod(topic.watermark_ms, 1000)
    minutes, seconds = divmod(seconds, 60)
    hours, minutes = divmod(minutes, 60)
    days, hours = divmod(hours, 24)
    if days > 999:
        raise UsageError("--late: Flink's intervals end at 999 days; give less")
    lateness = f"INTERVAL '{days} {hours:02}:{minutes:02}:{seconds:02}.{millis:03}' DAY(3) TO SECOND(3)"
    return [
        *_columns(state_fields(topic.fields)),
        "`event_time` TIMESTAMP_LTZ(3) METADATA FROM 'value.ingestion-timestamp' VIRTUAL",
        f"WATERMARK FOR `event_time` AS `event_time` - {lateness}",
        _PRIMARY_KEY,
    ]


def _format(format: str, topic: TopicDefinition) -> dict[str, str]:
    if format == "avro" and topic.registry:
        return {"format": "avro-confluent", "avro-confluent.url": topic.registry}
    if format not in DELIMITERS:
        return {"format": "json" if format == "jsonl" else format}
    options = {"format": "csv", "csv.field-delimiter": DELIMITERS[format]}
    if topic.has_nulls:
        options["csv.null-literal"] = mark = EDGELIST_NULL if format == "edgelist" else ""
        topic.check_null_mark(mark)
    return options


def _upsert_formats(topic: TopicDefinition) -> dict[str, str]:
    if topic.format == DEBEZIUM:
        raise UsageError(
            f"--tombstones: Flink's {DEBEZIUM} format would miss the deletes; drop one of the two"
        )
    keys = {"string": {"format": "csv"}, "long": {"format": "raw"}, "avro": _format("avro", topic)}
    sides = {"key": keys[topic.key_format], "value": _format(topic.format, topic)}
    return {f"{side}.{name}": value for side, options in sides.items() for name, value in options.items()}


def _sql_text(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
