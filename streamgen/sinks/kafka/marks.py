"""How to know a topic again: what a run remembers of it, and whether it still holds what was sent."""

import time
from collections.abc import Mapping
from enum import Enum, auto
from typing import Any, NamedTuple

from confluent_kafka.admin import TopicDescription

from streamgen.core.errors import RunError, UsageError
from streamgen.kafka.cluster import Cluster
from streamgen.sinks.base import Shard
from streamgen.sinks.kafka.routes import owned_partitions

# What a broker without topic ids reports for every topic.
NO_ID = "A" * 22

_SECOND_LOOK_SECONDS = 0.5
_SETTLING_SECONDS = 2


class Mark(NamedTuple):
    """A topic that is made again gets a new id. Where there are no ids, its offsets start again from 0."""

    id: str
    partitions: int  # 0 if it is not known
    # The end offsets of one shard's partitions add up to at least this.
    messages: int
    partitioner: str = ""  # empty if it is not known


Marks = dict[str, Mark]


class Fate(Enum):
    INTACT = auto()
    GONE = auto()
    # It has no id and was sent nothing, so it makes no difference whether it was made again.
    UNTOUCHED = auto()


def marks_to_json(marks: Marks) -> dict[str, Any]:
    return {topic: mark._asdict() for topic, mark in marks.items()}


def marks_from_json(stored: Mapping[str, Any]) -> Marks:
    return {
        topic: Mark(str(mark["id"]), int(mark["partitions"]), int(mark["messages"]), str(mark["partitioner"]))
        for topic, mark in stored.items()
    }


def checkpointed_marks(cluster: Cluster, topic: str, state: Mapping[str, Any], shard: Shard) -> Marks:
    """Those of a --checkpoint, whose topics must still be there."""
    marks = marks_from_json(state.get("topics", {}))
    if topic_id := state.get("topic_id"):  # release 0.1 stored only this, once it had sent something
        marks = {topic: Mark(topic_id, 0, int(topic_id == NO_ID))}
    if gone := gone_topics(cluster, marks, shard):
        raise UsageError(
            f"--checkpoint: the topic {gone[0]} that it describes is gone, or on another cluster. "
            "Delete the checkpoint to start again"
        )
    return marks


def gone_topics(cluster: Cluster, marks: Marks, shard: Shard) -> list[str]:
    return [topic for topic, mark in marks.items() if _fate(cluster, topic, mark, shard) is Fate.GONE]


def still_there(cluster: Cluster, marks: Marks, shard: Shard) -> bool:
    """Whether a stream can be carried on. If only some of its topics are gone, it cannot start afresh either."""
    fates = {_fate(cluster, topic, mark, shard): topic for topic, mark in marks.items()}
    if Fate.GONE in fates and Fate.INTACT in fates:
        raise UsageError(
            f"the topic {fates[Fate.GONE]} was deleted since the last run, but {fates[Fate.INTACT]} was not. "
            "Delete all of the stream's topics to start again"
        )
    return Fate.GONE not in fates


def find_again(cluster: Cluster, topic: str, mark: Mark) -> TopicDescription | None:
    """None if the topic is gone, or has another id."""
    for pause in (0, _SECOND_LOOK_SECONDS):  # the broker that answers may not have heard of a new topic yet
        time.sleep(pause)
        found = cluster.describe(topic)
        # An upgrade of the brokers may have brought ids since the mark was made.
        if found and len({mark.id, str(found.topic_id)} - {NO_ID}) < 2:
            return found
    return None


def _fate(cluster: Cluster, topic: str, mark: Mark, shard: Shard) -> Fate:
    if (found := find_again(cluster, topic, mark)) is None:
        return Fate.GONE
    has_ids = NO_ID not in (mark.id, str(found.topic_id))
    partitions = owned_partitions(shard, len(found.partitions))
    deadline = time.monotonic() + _SETTLING_SECONDS  # some services report offsets a little late
    while mark.messages and (held := cluster.end_offset(topic, partitions)) < mark.messages:
        if time.monotonic() < deadline:
            time.sleep(0.2)
        elif has_ids:
            raise RunError(
                f"the topic {topic} lacks {mark.messages - held:,} messages that Kafka had acknowledged.\n"
                "Check its replicas and unclean.leader.election.enable, then delete it and start again"
            )
        else:
            return Fate.GONE
    return Fate.INTACT if has_ids or mark.messages else Fate.UNTOUCHED
