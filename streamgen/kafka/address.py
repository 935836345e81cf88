"""kafka://HOST:PORT[,HOST:PORT]/TOPIC."""

import re
from typing import NamedTuple

from streamgen.core import units
from streamgen.core.errors import UsageError

KAFKA = "kafka://"
LONGEST_TOPIC = 249
TOPIC_RULE = f"a topic's name is up to {LONGEST_TOPIC} letters, digits, '.', '_' or '-'"

_BROKER = re.compile(r"(\[[0-9A-Fa-f:.]+\]|[\w.-]+)(?::([0-9]{1,5}))?", re.ASCII)


class Address(NamedTuple):
    brokers: str  # empty where the settings are to name them
    topic: str


def is_topic_name(name: str) -> bool:
    return bool(re.fullmatch(rf"[\w.-]{{1,{LONGEST_TOPIC}}}", name, re.ASCII)) and name not in (".", "..")


def parse_url(url: str, flag: str = "--to") -> Address:
    if "@" in url:
        raise UsageError(f"{flag}: a URL may not hold a user or password; put them in --kafka-config")
    where = f"{flag} {units.shown(url.partition('?')[0])}"
    brokers, _, topic = url.removeprefix(KAFKA).partition("/")
    if "?" in url:
        raise UsageError(f"{where}: a Kafka URL takes no query; give settings with -X KEY=VALUE")
    if not topic:
        raise UsageError(f"{where}: it names no topic; expected kafka://HOST:PORT/TOPIC")
    if not is_topic_name(topic):
        raise UsageError(f"{where}: {TOPIC_RULE}")
    for broker in brokers.split(",") if brokers else ():
        match = _BROKER.fullmatch(broker)
        if not match or not 0 < int(match[2] or 9092) < 65536:
            raise UsageError(f"{where}: expected each broker as HOST:PORT, with a port from 1 to 65535")
    return Address(brokers, topic)
