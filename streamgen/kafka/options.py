"""The options that say how to reach a cluster."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from streamgen.core import units
from streamgen.core.spec import Spec, option


def _parse_settings(value: Any) -> tuple[str, ...]:
    lines = tuple(_flattened(value)) if isinstance(value, Mapping) else units.texts(value)
    if not all(re.match(r"\s*[\w.-]+\s*=", line) for line in lines):
        raise ValueError("expected KEY=VALUE, such as linger.ms=20")
    return lines


def _flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    """TOML reads an unquoted `linger.ms` as a table within a table."""
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        elif isinstance(value, bool):
            yield f"{prefix}{key}={str(value).lower()}"
        elif isinstance(value, str | int | float):
            yield f"{prefix}{key}={value}"
        else:
            raise ValueError(f"{prefix}{key} must be text, a number, true or false")


@dataclass(frozen=True, kw_only=True)
class KafkaClientOptions(Spec):
    """How to reach a cluster, for writing or for reading."""

    heading: ClassVar[str] = "Kafka"

    kafka_settings: tuple[str, ...] = option(
        (),
        _parse_settings,
        "A client setting, such as linger.ms=20. ${NAME} in a value is read from the environment. "
        "Repeatable.",
        "KEY=VALUE",
        flag="-X",
        secret=True,
    )
    kafka_config: str | None = option(
        None,
        units.text,
        "Client settings from a librdkafka or Java properties file. -X overrides it.",
        "FILE",
    )
