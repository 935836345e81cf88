"""Makes sure that a topic exists, and will keep what we send."""

import logging
import time
from collections.abc import Mapping

from confluent_kafka.admin import TopicDescription

from streamgen.core import units
from streamgen.core.errors import UsageError
from streamgen.kafka.cluster import Cluster
from streamgen.sinks.kafka.options import KafkaOptions

log = logging.getLogger(__name__)

_AHEAD = "message.timestamp.after.max.ms"
_BEHIND = "message.timestamp.before.max.ms"
_EITHER_WAY = "message.timestamp.difference.max.ms"  # before Kafka 3.6
_NO_LIMIT = 2**63 - 1
_HOUR_MS = 3_600_000


def prepare_topic(cluster: Cluster, name: str, options: KafkaOptions, first_ts: int) -> TopicDescription:
    by_event = options.record_time == "event"
    if by_event:
        check_stampable(first_ts)
    age = int(time.time() * 1000) - first_ts
    topic = cluster.describe(name)
    if topic is None:
        needed = _settings_for(age) if by_event else {}
        topic = cluster.create(name, options.partitions, needed)
        described = [f"partitions={len(topic.partitions)}", *map("=".join, needed.items())]
        log.info(f"created the topic {name} with {', '.join(described)}")
    if options.partitions not in (None, len(topic.partitions)):
        log.warning(
            f"--partitions {options.partitions}: {name} exists, and keeps its {len(topic.partitions)}"
        )
    settings = cluster.settings(name)
    if settings and "compact" in settings.get("cleanup.policy", ""):
        log.warning(f"the topic {name} is compacted, so Kafka will keep only the last edge of each key")
    if by_event and settings:
        _check_event_time(name, settings, first_ts, age)
    elif by_event:
        log.warning(f"--record-time event: cannot read the settings of {name}; check its retention.ms")
    return topic


def check_stampable(ts: int) -> None:
    """The client takes 0 to mean now, and the broker takes no negative time."""
    if ts <= 0:
        raise UsageError("--record-time event: Kafka takes only times after 1970; give a later --start")


def _settings_for(age: int) -> dict[str, str]:
    """What a new topic needs, to hold records that are stamped this many milliseconds ago."""
    if age > _HOUR_MS:
        return {"retention.ms": "-1"}
    return {_AHEAD: str(_NO_LIMIT)} if -age > _HOUR_MS else {}


def _check_event_time(name: str, settings: Mapping[str, str], first_ts: int, age: int) -> None:
    def limit(key: str) -> int:
        value = int(settings.get(key) or -1)
        return _NO_LIMIT if value < 0 else value

    stamped = f"a record stamped {units.iso_time(first_ts)}"
    deletes = "delete" in settings.get("cleanup.policy", "delete")
    obstacles = {
        "message.timestamp.type": (settings.get("message.timestamp.type") == "LogAppendTime", "restamp"),
        "retention.ms": (deletes and age > limit("retention.ms"), "soon delete"),
        _AHEAD: (-age > limit(_AHEAD), "reject"),
        _BEHIND: (age > limit(_BEHIND), "reject"),
        _EITHER_WAY: (abs(age) > limit(_EITHER_WAY), "reject"),
    }
    for key, (applies, outcome) in obstacles.items():
        if applies:
            raise UsageError(
                f"--record-time event: with {key}={settings[key]}, the topic {name} would {outcome} {stamped}."
                "\nChange that setting, name a new topic, or use --record-time send"
            )
