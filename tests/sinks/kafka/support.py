"""Publishing in this process, and reading back what a broker holds."""

import io

import fastavro
from confluent_kafka import TopicPartition
from confluent_kafka.admin import AdminClient, NewTopic, OffsetSpec

import streamgen
from streamgen.core.events import edge_schema
from tests.kafka_broker import consume
from tests.support import START, columns, wait_for

# With ts as a plain number, as the other formats have it.
SCHEMA = fastavro.parse_schema(
    edge_schema() | {"fields": [field | {"type": "long"} for field in edge_schema()["fields"]]}
)


def url(bootstrap, topic):
    return f"kafka://{bootstrap}/{topic}"


def command(bootstrap, topic, *words):
    return ["stream", "tpa", "--seed", 1, "--to", url(bootstrap, topic), *words]


def publish(bootstrap, topic, **options):
    defaults = {"edges": 1000, "seed": 1, "start": START, "to": url(bootstrap, topic)}
    return streamgen.publish(streamgen.TPA(), **defaults | options)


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


def admin(bootstrap):
    return AdminClient({"bootstrap.servers": bootstrap, "log_level": 0})


def exists(bootstrap, topic):
    return topic in admin(bootstrap).list_topics(timeout=60).topics


def create_topic(bootstrap, topic, partitions=1, settings=None):
    client = admin(bootstrap)
    client.create_topics([NewTopic(topic, partitions, config=settings or {})])[topic].result()
    wait_for(lambda: exists(bootstrap, topic), "the topic")


def delete_topic(bootstrap, topic):
    client = admin(bootstrap)
    client.delete_topics([topic])[topic].result()
    wait_for(lambda: not exists(bootstrap, topic), "the topic to go")


def end_offset(bootstrap, topic):
    """Of partition 0, with what is not yet committed."""
    client = admin(bootstrap)
    if topic not in client.list_topics(timeout=60).topics:
        return 0
    (answer,) = client.list_offsets({TopicPartition(topic, 0): OffsetSpec.latest()}).values()
    return 0 if answer.exception() else answer.result().offset


def wait_for_more(bootstrap, topic, producer, count=1):
    goal = end_offset(bootstrap, topic) + count
    wait_for(lambda: end_offset(bootstrap, topic) >= goal or producer.poll() is not None, "more messages")
    assert producer.poll() is None, producer.stderr.read()


def ended(producer):
    """The exit code and stderr of a launched command."""
    stderr = producer.communicate(timeout=180)[1].decode()
    assert "Traceback" not in stderr, stderr
    return producer.returncode, stderr
