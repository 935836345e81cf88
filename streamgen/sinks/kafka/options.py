"""The Kafka options."""

from dataclasses import dataclass
from typing import ClassVar

from streamgen.spec import Spec


@dataclass(frozen=True, kw_only=True)
class KafkaOptions(Spec):
    heading: ClassVar[str] = "Kafka"
