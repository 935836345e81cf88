"""Publishing in this process, and reading back what a broker holds."""

import contextlib
import io

import fastavro
from confluent_kafka import IsolationLevel, KafkaException, TopicPartition
from confluent_kafka.admin import (
    AdminClient,
    AlterConfigOpType,
    ConfigEntry,
    ConfigResource,
    NewTopic,
    OffsetSpec,
)

import streamgen
from streamgen.core.events import edge_schema
from tests.kafka_broker import consume
from tests.support import START, columns, wait_for

CLIENTS = ["confluent", "batches"]
# With ts as a plain number, as the other formats have it.
SCHEMA = fastavro.parse_schema(
    edge_schema() | {"fields": [field | {"type": "long"} for field in edge_schema()["fields"]]}
)


def url(bootstrap, topic):
    return f"kafka://{bootstrap}/{topic}"


def command(bootstrap, topic, *words):
    return ["stream", "tpa", "--seed", 1, "--to", url(bootstrap, topic), *words]


def publish(bootstrap, topic, model=None, **options):
    defaults = {"edges": 1000, "seed": 1, "start": START, "to": url(bootstrap, topic)}
    summary = streamgen.publish(model or streamgen.TPA(), **defaults | options)
    if bootstrap and options.get("exactly_once") and "shard" not in options and summary.events:
        wait_for_markers(bootstrap, topic)
    return summary


def wait_for_markers(bootstrap, topic):
    """A broker acknowledges a commit before it marks the partitions, and until then a reader finds them short."""
    client = admin(bootstrap)
    latest = {
        TopicPartition(name, partition): OffsetSpec.latest()
        for name, found in client.list_topics(timeout=60).topics.items()
        if name == topic or name.startswith(f"{topic}.")
        for partition in found.partitions
    }

    def ends(level):
        offsets = client.list_offsets(latest, isolation_level=level)
        return {each: future.result().offset for each, future in offsets.items()}

    if latest:
        wait_for(
            lambda: ends(IsolationLevel.READ_COMMITTED) == ends(IsolationLevel.READ_UNCOMMITTED), "markers"
        )


def expected(edges=1000, **options):
    stream = columns(streamgen.TPA(), **{"edges": edges, "seed": 1} | options)
    return [
        dict(zip(stream, row, strict=True))
        for row in zip(*(c.tolist() for c in stream.values()), strict=True)
    ]


def decode(message):
    return fastavro.schemaless_reader(io.BytesIO(message.value()), SCHEMA)


def records(bootstrap, topic):
    return sorted(map(decode, consume(bootstrap, topic)), key=lambda record: record["id"])


def by_partition(bootstrap, topic):
    """The keys and values of each partition that has any, in order."""
    found = {}
    for message in consume(bootstrap, topic):
        found.setdefault(message.partition(), []).append((message.key(), message.value()))
    return found


def admin(bootstrap):
    return AdminClient({"bootstrap.servers": bootstrap, "log_level": 0})


def exists(bootstrap, topic):
    return topic in admin(bootstrap).list_topics(timeout=60).topics


def create_topic(bootstrap, topic, partitions=1, settings=None, replicas=-1):
    client = admin(bootstrap)
    client.create_topics([NewTopic(topic, partitions, replicas, config=settings or {})])[topic].result()
    wait_for(lambda: exists(bootstrap, topic), "the topic")


def delete_topic(bootstrap, topic):
    client = admin(bootstrap)
    client.delete_topics([topic])[topic].result()
    wait_for(lambda: not exists(bootstrap, topic), "the topic to go")


def set_setting(bootstrap, kind, name, key, value):
    client, entry = admin(bootstrap), ConfigEntry(key, value, incremental_operation=AlterConfigOpType.SET)
    resource = ConfigResource(kind, name, incremental_configs=[entry])
    client.incremental_alter_configs([resource])[resource].result()
    wait_for(lambda: client.describe_configs([resource])[resource].result()[key].value == value, key)


def end_offset(client, topic, partition):
    """With what is not yet committed. None if no leader says."""
    asked = {TopicPartition(topic, partition): OffsetSpec.latest()}
    with contextlib.suppress(KafkaException):
        if topic not in client.list_topics(timeout=3).topics:
            return 0
        (answer,) = client.list_offsets(asked, request_timeout=3).values()
        return answer.result().offset
    return None


def wait_for_more(bootstrap, topic, producer, count=1, partition=0):
    client, seen = admin(bootstrap), []

    def has_more():
        if (offset := end_offset(client, topic, partition)) is not None:
            seen.append(offset)
        return (seen and seen[-1] >= seen[0] + count) or producer.poll() is not None

    wait_for(has_more, f"more messages in {topic}")
    assert producer.poll() is None, producer.stderr.read()


def ended(producer):
    """The exit code and stderr of a launched command."""
    stderr = producer.communicate(timeout=180)[1].decode()
    assert "Traceback" not in stderr, stderr
    return producer.returncode, stderr
