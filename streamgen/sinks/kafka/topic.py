"""Makes sure that the topics exist, and will take and keep what we send."""

import logging
import time
from collections.abc import Mapping

from confluent_kafka.admin import TopicDescription

from streamgen.core import units
from streamgen.core.errors import UnreachableError, UsageError
from streamgen.kafka.cluster import Cluster
from streamgen.sinks.base import Shard
from streamgen.sinks.kafka.marks import Mark, Marks
from streamgen.sinks.kafka.options import KafkaOptions
from streamgen.sinks.kafka.routes import Route, owned_partitions

log = logging.getLogger(__name__)

_AHEAD = "message.timestamp.after.max.ms"
_BEHIND = "message.timestamp.before.max.ms"
_EITHER_WAY = "message.timestamp.difference.max.ms"  # before Kafka 3.6
_NO_LIMIT = 2**63 - 1
_HOUR_MS = 3_600_000
# A batch of messages must fit in each of these.
_SIZE_LIMITS = ("max.message.bytes", "segment.bytes")
_BATCH_HEADER_BYTES = 61


class Topics:
    def __init__(
        self, cluster: Cluster, routes: list[Route], options: KafkaOptions, shard: Shard, compresses: bool
    ) -> None:
        self._cluster, self._routes, self._options = cluster, routes, options
        self._shard, self._compresses = shard, compresses
        # Of the topics that exist. The settings are empty if we may not see them.
        self._found: dict[str, TopicDescription] = {}
        self._settings: dict[str, Mapping[str, str]] = {}

    @property
    def largest_batch(self) -> int | None:
        """In bytes, as far as it is known."""
        limits = [each.get(key) for each in self._settings.values() for key in _SIZE_LIMITS]
        return min((int(limit) for limit in limits if limit), default=None)

    def look(self) -> None:
        """Check the topics that exist, and that the cluster is ready for the others. Nothing is changed."""
        for route in self._routes:
            if found := self._cluster.describe(route.topic):
                self._check(route, found)
                # This is answered only once each partition has a leader.
                self._cluster.end_offset(route.topic, owned_partitions(self._shard, len(found.partitions)))
        replicas = self._options.replication_factor
        if (
            replicas
            and len(self._found) < len(self._routes)
            and (up := self._cluster.broker_count()) < replicas
        ):
            raise UnreachableError(
                f"--replication-factor {replicas} takes as many brokers, and the cluster has {up} up. Lower it"
            )

    def prepare(self, first_ts: int, earlier: Marks, partitioner: str) -> Marks:
        """Create those that are missing. `earlier` is how an earlier run or another shard found them."""
        by_event = self._options.record_time == "event"
        if by_event:
            check_stampable(first_ts)
        age = int(time.time() * 1000) - first_ts
        marks = {}
        for route in self._routes:
            name = route.topic
            if name not in self._found:
                found = self._cluster.describe(name) or self._create(
                    name, _settings_for(age) if by_event else {}
                )
                self._check(route, found)
            self._warn(route)
            if by_event and self._settings[name]:
                _check_event_time(name, self._settings[name], first_ts, age)
            elif by_event:
                log.warning(
                    f"--record-time event: cannot read the settings of {name}; check its retention.ms"
                )
            partitions = len(self._found[name].partitions)
            if self._shard.of > 1 and name in earlier:  # or events would change hands between the shards
                partitions = earlier[name].partitions
                if partitioner != earlier[name].partitioner:
                    raise UsageError(
                        f"--shard: the stream in {name} was begun with partitioner={earlier[name].partitioner}; "
                        "repeat that setting"
                    )
            held = self._cluster.end_offset(name, owned_partitions(self._shard, partitions))
            marks[name] = Mark(str(self._found[name].topic_id), partitions, held, partitioner)
        return marks

    def _create(self, name: str, settings: Mapping[str, str]) -> TopicDescription:
        partitions = self._options.partitions or (self._shard.of if self._shard.of > 1 else None)
        found = self._cluster.create(name, partitions, settings, self._options.replication_factor)
        described = [f"partitions={len(found.partitions)}", *map("=".join, settings.items())]
        if (replicas := len(found.partitions[0].replicas)) > 1:
            described.insert(1, f"replicas={replicas}")
        log.info(f"created the topic {name} with {', '.join(described)}")
        return found

    def _check(self, route: Route, found: TopicDescription) -> None:
        name = route.topic
        self._found[name] = found
        self._settings[name] = settings = self._cluster.settings(name) or {}
        if len(found.partitions) < self._shard.of:
            raise UsageError(
                f"--shard: each of the {self._shard.of} shards needs a partition of its own, and the topic {name} "
                f"has {len(found.partitions)}. Add partitions, or name a new topic"
            )
        if route.key == "none" and "compact" in settings.get("cleanup.policy", ""):
            raise UsageError(
                f"--key none: the topic {name} is compacted, so it takes only messages with a key; use --key id"
            )
        # A record with each field's longest label is at least this long.
        text = sum(max((len(label.encode()) for label in field.labels), default=0) for field in route.fields)
        for key in () if self._compresses else _SIZE_LIMITS:
            if text + _BATCH_HEADER_BYTES > int(settings.get(key) or _NO_LIMIT):
                raise UsageError(
                    f"a record may hold {text:,} bytes of text, and the topic {name} has {key}={settings[key]}. "
                    "Shorten the properties, raise that setting, or add --compression"
                )

    def _warn(self, route: Route) -> None:
        name, options = route.topic, self._options
        partitions, settings = self._found[name].partitions, self._settings[name]
        if options.partitions not in (None, len(partitions)):
            log.warning(f"--partitions {options.partitions}: {name} exists, and keeps its {len(partitions)}")
        if options.replication_factor not in (None, replicas := len(partitions[0].replicas)):
            log.warning(
                f"--replication-factor {options.replication_factor}: {name} exists, and keeps its {replicas}"
            )
        if route.key != "id" and "compact" in settings.get("cleanup.policy", ""):
            log.warning(
                f"the topic {name} is compacted, so Kafka will keep only the last edge of each key; "
                "--key id keeps them all"
            )
        in_sync = min(len(each.isr) for each in partitions)
        if in_sync < (needed := int(settings.get("min.insync.replicas") or 0)):
            log.warning(
                f"the topic {name} has min.insync.replicas={needed}, but a partition has {in_sync} in sync, "
                "so Kafka may hold the stream up"
            )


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
