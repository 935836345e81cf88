"""Reading a topic of a real broker."""

import numpy as np
import pytest
from confluent_kafka import Producer

import streamgen
from streamgen import TPA, UsageError
from streamgen.formats.layouts import avro_long
from streamgen.inputs.options import ReadOptions
from streamgen.inputs.reader import read_edges
from streamgen.inputs.replay.model import Replay
from tests.kafka_broker import consume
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
