"""The committed messages of a Kafka topic, from its start to where it ends now."""

import time
from collections.abc import Iterator
from contextlib import closing

from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaError, KafkaException, Message, TopicPartition

from streamgen.core.errors import RunError
from streamgen.kafka.cluster import Cluster, plain_cause
from streamgen.kafka.settings import ClientConfig

BATCH_MESSAGES = 20_000

_TIMEOUT_SECONDS = 60
_CONSUMER = {
    "group.id": "streamgen-reader",  # the client wants one; it is never joined
    "isolation.level": "read_committed",
    "enable.auto.commit": False,
    "enable.partition.eof": True,
    "auto.offset.reset": "error",
    "fetch.wait.max.ms": 20,
    "fetch.queue.backoff.ms": 10,
}


class NoSuchTopic(Exception):
    """The caller knows which option named it."""


def read_messages(config: ClientConfig, topic: str) -> Iterator[list[Message]]:
    if (found := Cluster(config).describe(topic)) is None:
        raise NoSuchTopic("there is no such topic; check its name")
    with closing(config.make(Consumer, _CONSUMER)) as consumer:
        try:
            starts = [TopicPartition(topic, each.id, OFFSET_BEGINNING) for each in found.partitions]
            ends = {
                each.partition: consumer.get_watermark_offsets(each, _TIMEOUT_SECONDS)[1] for each in starts
            }
            consumer.assign(starts)
            yield from _up_to(consumer, ends)
        except KafkaException as error:
            raise RunError(
                f"cannot read the topic {topic}: {plain_cause(error.args[0].str(), config)}"
            ) from None


def _up_to(consumer: Consumer, ends: dict[int, int]) -> Iterator[list[Message]]:
    """What is written meanwhile is left out, so a topic that is still growing ends too."""
    unread, deadline = set(ends), time.monotonic() + _TIMEOUT_SECONDS
    while unread:
        messages = []
        for message in consumer.consume(BATCH_MESSAGES, 0.05):
            error, partition = message.error(), message.partition()
            if error and error.code() == KafkaError.GROUP_AUTHORIZATION_FAILED:
                continue  # the client looks for the group's coordinator, though reading does not need one
            if error and error.code() != KafkaError._PARTITION_EOF:
                raise KafkaException(error)
            if not error and message.offset() < ends[partition]:  # type: ignore[operator,index]
                messages.append(message)
            elif partition in unread:
                unread.remove(partition)
                consumer.pause([TopicPartition(str(message.topic()), partition)])
        if messages:
            yield messages
            deadline = time.monotonic() + _TIMEOUT_SECONDS
        elif time.monotonic() > deadline:
            raise KafkaException(KafkaError(KafkaError._TIMED_OUT, f"no message in {_TIMEOUT_SECONDS} s"))
