"""The options of the Kafka sink."""

import re
from dataclasses import dataclass
from typing import Any, ClassVar

from streamgen.core import units
from streamgen.core.errors import UsageError
from streamgen.core.spec import Spec, group, option
from streamgen.kafka.options import KafkaClientOptions


def _parse_registry(value: Any) -> str:
    url = units.text(value).strip()
    if "@" in url:
        raise UsageError(
            "--schema-registry: a URL may not hold a user or password; "
            "use -X 'basic.auth.user.info=${VARIABLE}'"
        )
    if not all(re.fullmatch(r"https?://[^\s/?#]+(/[^\s?#]*)?", each) for each in url.split(",")):
        raise ValueError("expected a URL, such as http://127.0.0.1:8081")
    return url


@dataclass(frozen=True, kw_only=True)
class KafkaOptions(Spec):
    heading: ClassVar[str] = "Kafka"

    key: str = option(
        "src",
        units.choice("src", "dst", "pair", "id", "none"),
        "The message key: src, dst, pair, id or none. A typed graph's nodes are always keyed by id.",
        "KEY",
    )
    key_format: str = option(
        "string",
        units.choice("string", "long", "avro"),
        "string (decimal text), long (8 bytes, as Java writes it) or avro.",
        "FORMAT",
    )
    partitions: int | None = option(
        None,
        units.count(1, 100_000),
        "Partitions of the topic, if it has to be created. By default the broker decides.",
        "N",
    )
    replication_factor: int | None = option(
        None,
        units.count(1, 32_767),
        "Replicas of the topic, if it has to be created. By default the broker decides.",
        "N",
    )
    tombstones: bool = option(
        False, units.switch, "With --key id, send a delete as a null value, for a compacted topic."
    )
    compression: str | None = option(
        None,
        units.choice("none", "gzip", "snappy", "lz4", "zstd"),
        "Compress message batches: none (default), gzip, snappy, lz4 or zstd.",
        "CODEC",
    )
    record_time: str = option(
        "send",
        units.choice("send", "event"),
        "Stamp each record with the send time, or with ts.",
        "send|event",
    )
    schema_registry: str | None = option(
        None, _parse_registry, "Register the Avro schema here, and write Confluent framing.", "URL"
    )
    exactly_once: bool = option(
        False, units.switch, "Write in transactions. After a crash, the same command carries on exactly."
    )
    kafka_client: str = option(
        "confluent",
        units.choice("confluent", "batches"),
        "confluent, or batches, which is several times faster and takes fewer settings.",
        "CLIENT",
    )
    client: KafkaClientOptions = group(KafkaClientOptions)

    def check(self) -> None:
        if self.key == "pair" and self.key_format == "long":
            raise UsageError("--key-format long: a pair is two numbers; use string or avro")
        if self.key == "none" and self.key_format != "string":
            raise UsageError(f"--key-format {self.key_format}: --key none sends no key; drop one of the two")
        if self.tombstones and self.key != "id":
            raise UsageError(
                f"--tombstones needs --key id; under --key {self.key}, one would delete other edges"
            )

    def identity(self) -> dict[str, Any]:
        """What shapes the messages, so that a resumed run may not change it. A registry may move."""
        changed = self.changed()
        names = ("key", "key_format", "record_time", "tombstones")
        shape = {name: changed[name] for name in names if name in changed}
        return shape | ({"schema_registry": "given"} if self.schema_registry else {})
