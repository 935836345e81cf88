"""Reading a topic of a real broker."""

import io
import json
import time

import fastavro
import numpy as np
import pytest
from confluent_kafka import Producer
from confluent_kafka.admin import (
    AclBinding,
    AclOperation,
    AclPermissionType,
    AdminClient,
    ResourcePatternType,
    ResourceType,
)
from confluent_kafka.schema_registry import Schema, SchemaRegistryClient

import streamgen
from streamgen import TPA, StreamgenError, UsageError
from streamgen.formats.layouts import avro_long
from streamgen.inputs.options import ReadOptions
from streamgen.inputs.reader import read_edges
from streamgen.inputs.replay.model import Replay
from streamgen.kafka.options import KafkaClientOptions
from tests.kafka_broker import consume, started
from tests.local_servers import LocalBroker, LocalRegistry, free_port
from tests.support import START, columns

STREAM = {"edges": 25_000, "seed": 1, "rate": "10k", "start": START, "speed": "max"}
EFFECTS = {"late": "0.2,1s", "duplicates": 0.1, "ttl": "1s", "properties": ['kind=choice:"a b","c,d"']}


def events(src, dst, ts, id, deleted):
    return sorted(zip(src.tolist(), dst.tolist(), ts.tolist(), id.tolist(), deleted.tolist(), strict=True))


def send(kafka, topic, values):
    producer = Producer({"bootstrap.servers": kafka})
    for value in values:
        producer.produce(topic, value, partition=0)
    assert producer.flush(60) == 0


@pytest.fixture
def url(kafka, topic):
    return f"kafka://{kafka}/{topic}"


@pytest.mark.parametrize("format", ["avro", "jsonl", "csv", "edgelist"])
def test_every_event_is_read_with_its_partition(kafka, topic, url, format):
    streamgen.publish(TPA(), to=url, format=format, partitions=3, **STREAM, **EFFECTS)
    table, sent = read_edges(url, ReadOptions()), columns(TPA(), **STREAM, **EFFECTS)
    assert events(table.src, table.dst, table.ts, table.id, table.deleted) == events(
        sent["src"], sent["dst"], sent["ts"], sent["id"], sent["op"] == "delete"
    )
    messages = consume(kafka, topic)
    for partition in range(3):
        keys = [int(message.key()) for message in messages if message.partition() == partition]
        assert keys and table.src[table.partition == partition].tolist() == keys


def test_a_replay_puts_the_partitions_back_in_order(url):
    streamgen.publish(TPA(), to=url, partitions=3, **STREAM)
    assert list(streamgen.edges(Replay(input=url), speed="max")) == list(streamgen.edges(TPA(), **STREAM))


@pytest.mark.parametrize(
    "framing", [b"", b"\0\0\0\0\1", b"\0\0\1\x86\xa1"], ids=["bare", "schema 1", "schema 100001"]
)
def test_registry_framing_is_told_from_records_that_start_with_zeros(kafka, topic, url, framing):
    send(kafka, topic, [framing + b"".join(map(avro_long, (0, 0, 1_700_000_000_000, n))) for n in range(3)])
    table = read_edges(url, ReadOptions())
    assert (table.src.tolist(), table.ts[0], table.id.tolist()) == ([0, 0, 0], 1_700_000_000_000, [0, 1, 2])


def test_only_committed_messages_are_read(kafka, topic, url):
    producer = Producer({"bootstrap.servers": kafka, "transactional.id": topic})
    producer.init_transactions(60)
    for node, end in enumerate([producer.commit_transaction, producer.abort_transaction] * 2 + [None]):
        producer.begin_transaction()
        producer.produce(topic, f'{{"from":{node},"to":9}}', partition=0)
        producer.flush(60)
        if end:
            end(60)
    assert np.array_equal(read_edges(url, ReadOptions()).src, [0, 2])
    producer.abort_transaction(60)


def test_a_missing_topic_and_a_bad_message_are_named(kafka, topic, url):
    with pytest.raises(UsageError, match="no such topic"):
        read_edges(url, ReadOptions())
    send(kafka, topic, [b"\x02\x04\x80\xa0\xab\xfe\xf9\x62\x00"] * 2 + [b"\x02\x04\x80"])
    with pytest.raises(UsageError, match="message 3 is damaged"):
        read_edges(url, ReadOptions())


def test_values_with_no_time_take_their_messages_timestamps(kafka, topic, url):
    producer, now = Producer({"bootstrap.servers": kafka}), int(time.time() * 1000)
    for node, age in enumerate([5000, 9000, 7000]):
        producer.produce(topic, f'{{"from":{node},"to":9}}', partition=0, timestamp=now - age)
    assert producer.flush(60) == 0
    replayed = streamgen.edges(Replay(input=url), speed="max")
    assert [(edge.src, now - edge.ts) for edge in replayed] == [(1, 9000), (2, 7000), (0, 5000)]


@pytest.fixture(scope="module")
def registry(jdk):
    server = started(LocalRegistry())
    yield server.url
    server.stop()


def framed(registry, topic, records):
    fields = [{"name": name, "type": "long", "default": 0} for name in records[0]]
    schema = {"type": "record", "name": "Payment", "fields": fields}
    number = SchemaRegistryClient({"url": registry}).register_schema(
        topic, Schema(json.dumps(schema), "AVRO")
    )
    for record in records:
        fastavro.schemaless_writer(body := io.BytesIO(), schema, record)
        yield b"\0" + number.to_bytes(4, "big") + body.getvalue()


PAYMENTS = [
    {"cents": 7919 * n % 1000, "payee": n % 7, "payer": n % 5, "time": 1_700_000_000_000 + n}
    for n in range(40)
]


def test_another_programs_avro_is_read_by_its_schemas_or_refused(kafka, topic, url, registry, tmp_path):
    later = [each | {"fee": 1} for each in PAYMENTS[20:]]
    send(kafka, topic, [*framed(registry, topic, PAYMENTS[:20]), *framed(registry, topic, later)])
    with pytest.raises(UsageError, match=r"do not look like streamgen's.*schema\.registry\.url"):
        read_edges(url, ReadOptions())
    (tmp_path / "settings").write_text(f"schema.registry.url={registry}\n")
    found = columns(Replay(input=url, input_kafka_config="settings", keep="cents"), start=None)
    for ours, theirs in {"src": "payer", "dst": "payee", "ts": "time", "cents": "cents"}.items():
        assert found[ours].tolist() == [each[theirs] for each in PAYMENTS]


def test_our_framed_avro_is_read_with_the_registry_without_it_and_when_it_is_down(url, registry, warnings):
    stream = STREAM | {"edges": 3000, "late": "0.5,1s", "duplicates": 0.1}
    streamgen.publish(TPA(), to=url, schema_registry=registry, partitions=3, **stream)
    expected = sorted(columns(TPA(), **stream)["id"].tolist())
    down = [f"schema.registry.url=http://127.0.0.1:{free_port()}", "schema.registry.max.retries=0"]
    for settings in ([f"schema.registry.url={registry}"], [], down):
        assert not warnings()
        table = read_edges(url, ReadOptions(), KafkaClientOptions(kafka_settings=settings))
        assert sorted(table.id.tolist()) == expected
    assert "reading without the registry" in warnings()[0]


@pytest.fixture
def guarded_broker(jdk):
    """With an authorizer. On its `sasl` port, eve has only the rights that a test gives her."""
    port, sasl = free_port(), f"127.0.0.1:{free_port()}"
    settings = {
        "listeners": f"SASL_PLAINTEXT://{sasl}",
        "advertised.listeners": f"PLAINTEXT://127.0.0.1:{port},SASL_PLAINTEXT://{sasl}",
        "sasl.enabled.mechanisms": "PLAIN",
        "listener.name.sasl_plaintext.plain.sasl.jaas.config": (
            'org.apache.kafka.common.security.plain.PlainLoginModule required user_eve="secret";'
        ),
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": "User:ANONYMOUS",
    }
    words = [word for key, value in settings.items() for word in ("--set", f"{key}={value}")]
    broker = started(LocalBroker(*words, port=port))
    broker.sasl = sasl
    yield broker
    broker.stop()


def test_the_right_to_read_the_topic_is_all_that_it_takes(guarded_broker):
    client, rights = (
        AdminClient({"bootstrap.servers": guarded_broker.bootstrap}),
        {"open": "READ", "shut": "DESCRIBE"},
    )
    for topic, right in rights.items():
        allowed = ("User:eve", "*", AclOperation[right], AclPermissionType.ALLOW)
        binding = AclBinding(ResourceType.TOPIC, topic, ResourcePatternType.LITERAL, *allowed)
        client.create_acls([binding])[binding].result()
        streamgen.publish(TPA(), to=f"kafka://{guarded_broker.bootstrap}/{topic}", partitions=2, **STREAM)
    login = {"security.protocol": "SASL_PLAINTEXT", "sasl.mechanism": "PLAIN"}
    eve = KafkaClientOptions(kafka_settings=login | {"sasl.username": "eve", "sasl.password": "secret"})
    table = read_edges(f"kafka://{guarded_broker.sasl}/open", ReadOptions(), eve)
    assert sorted(table.id.tolist()) == list(range(STREAM["edges"]))
    with pytest.raises(StreamgenError, match=r"(?i)topic authorization failed"):
        read_edges(f"kafka://{guarded_broker.sasl}/shut", ReadOptions(), eve)
