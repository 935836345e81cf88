"""What a definition needs to know of a topic.

A definition gives the record's fields, and two columns that are the same whatever the options, so that one job
fits every stream: `event_time`, which has the watermark, and `is_add`.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from streamgen.core.errors import UsageError
from streamgen.core.events import Field
from streamgen.core.typed import RecordType

# A time stays a number: Flink's JSON and CSV formats, and Spark's, would misread one as a timestamp.
_SQL_TYPES = {
    "long": "BIGINT",
    "timestamp": "BIGINT",
    "double": "DOUBLE",
    "string": "STRING",
    "boolean": "BOOLEAN",
}
DELIMITERS = {"csv": ",", "edgelist": " "}


@dataclass(frozen=True, kw_only=True)
class TopicDefinition:
    brokers: str
    name: str
    fields: Sequence[Field]
    type: RecordType | None  # in a typed graph
    format: str  # any but parquet
    registry: str | None
    lateness_ms: int
    has_duplicates: bool
    tombstones: bool
    key_format: str

    def __post_init__(self) -> None:
        for field in self.fields:
            if field.name.lower() in ("event_time", "is_add"):
                raise UsageError(
                    f"{self.where(field)}: the definition adds a column of that name; choose another"
                )

    def where(self, field: Field) -> str:
        """The start of an error about a field."""
        return f"the property {field.name} of {self.type.name}" if self.type else f"--property {field.name}"

    @property
    def watermark_ms(self) -> int:
        """One more than the lateness, since an event that is level with the watermark counts as late."""
        return self.lateness_ms + 1

    @property
    def is_add(self) -> str:
        return "`op` = 'add'" if any(field.name == "op" for field in self.fields) else "TRUE"

    @property
    def has_nulls(self) -> bool:
        return any(field.nullable for field in self.fields)

    def check_null_mark(self, mark: str) -> None:
        """The engines' CSV readers take this text for a null even where it is quoted."""
        for field in self.fields:
            if mark in field.labels:
                raise UsageError(
                    f'{self.where(field)}: in {self.format}, "{mark}" would be read as null; use avro or jsonl'
                )


def quoted(name: str) -> str:
    return "`" + name.replace("`", "``") + "`"


def column(field: Field) -> str:
    return f"{quoted(field.name)} {_SQL_TYPES[field.type]}"
