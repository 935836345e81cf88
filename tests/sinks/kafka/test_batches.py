"""--kafka-client batches against a real broker, beside the default client."""

import signal
import threading
from contextlib import ExitStack

import numpy as np
import pytest
from aiokafka import TopicPartition
from confluent_kafka import KafkaError

from streamgen.formats.encoder import EncodedRows
from streamgen.kafka.settings import ClientConfig
from streamgen.sinks.kafka.batches import transport as transport_module
from streamgen.sinks.kafka.batches.settings import read_limits
from streamgen.sinks.kafka.batches.transport import BatchesTransport
from streamgen.sinks.kafka.transport import Records
from tests.kafka_broker import consume
from tests.sinks.kafka.proxy import Proxy
from tests.sinks.kafka.support import create_topic, delete_topic, exists, expected, publish, records
from tests.support import wait_for


@pytest.fixture
def connect():
    """Gives a transport that is ready to send to a topic."""
    with ExitStack() as stack:

        def connected(bootstrap, topic, settings=None):
            config = ClientConfig({"bootstrap.servers": bootstrap} | (settings or {}), {}, "-X")
            transport = BatchesTransport(config, {}, threading.Event())
            stack.callback(transport.release)
            if "transactional.id" in config.settings:
                transport.init_transactions()
                transport.begin_transaction()
            transport.warm_up(topic)
            return transport

        yield connected


def numbers(topic, first, stop):
    """Messages for partition 0, whose values are these numbers in 8 bytes."""
    values = EncodedRows(np.arange(first, stop).view(np.uint8), np.arange(stop - first + 1) * 8)
    return Records(topic, values, None, np.zeros(stop - first, np.int64), None)


def held(bootstrap, topic):
    return np.frombuffer(
        b"".join(message.value() for message in consume(bootstrap, topic)), np.int64
    ).tolist()


def seen(bootstrap, topic, with_times=False):
    """What a consumer that checks checksums gets from each partition, in order."""
    partitions = {}
    for message in consume(bootstrap, topic, {"check.crcs": True}):
        row = (message.key(), message.value(), message.timestamp() if with_times else None)
        partitions.setdefault(message.partition(), []).append(row)
    return partitions


@pytest.mark.parametrize(
    "options",
    [
        {"edges": 60_000},
        {"key": "none", "format": "jsonl"},
        {"key": "dst", "key_format": "long", "exactly_once": True},
        {"record_time": "event", "start": "2020-01-01", "rate": 3, "speed": "max", "late": "0.2,5s"},
        *({"compression": codec, "edges": 20_000} for codec in ("gzip", "snappy", "lz4", "zstd")),
        {"kafka_settings": {"batch.size": 300, "queue.buffering.max.kbytes": 1}},
        {"kafka_settings": {"acks": 1, "queue.buffering.max.messages": 50}},
    ],
    ids=str,
)
def test_consumers_see_what_the_default_client_sends(kafka, topic, options):
    options = {"rate": 1000, "speed": "max", "partitions": 3} | options
    found = {}
    for client in ("confluent", "batches"):
        summary = publish(kafka, f"{topic}-{client}", kafka_client=client, **options)
        found[client] = seen(kafka, f"{topic}-{client}", "record_time" in options)
        assert summary.sink["delivered"] == summary.events == sum(map(len, found[client].values()))
    assert len(found["batches"]) == 3
    assert found["batches"] == found["confluent"]


@pytest.mark.parametrize("error", ["REPLICA_NOT_AVAILABLE", "NETWORK_EXCEPTION", "CONCURRENT_TRANSACTIONS"])
def test_an_error_that_the_protocol_calls_retriable_is_retried(kafka, topic, error):
    with Proxy(kafka) as proxy:
        proxy.refuse_first_batch(topic, getattr(KafkaError, error))
        publish(proxy.bootstrap, topic, kafka_client="batches", partitions=1)
    assert proxy.refused == 1
    assert records(kafka, topic) == expected()


def test_without_acknowledgements_the_events_still_arrive(kafka, topic):
    publish(kafka, topic, kafka_client="batches", kafka_settings={"acks": 0})
    wait_for(lambda: records(kafka, topic) == expected(), "the events")


def test_a_pause_in_the_stream_sends_what_is_held_without_lingering(kafka, topic, connect, monkeypatch):
    monkeypatch.setattr(
        transport_module, "read_limits", lambda given: read_limits(given)._replace(linger=1e6)
    )
    create_topic(kafka, topic)
    transport = connect(kafka, topic)
    for count in (1, 2):
        transport.send(numbers(topic, count, count + 1))
        transport.poll()
        wait_for(lambda count=count: transport.acknowledged == count, "the acknowledgement")


def test_a_batch_that_never_fills_is_sent_after_lingering(kafka, topic, connect):
    create_topic(kafka, topic)
    transport = connect(kafka, topic)
    transport.send(numbers(topic, 0, 1))
    wait_for(lambda: transport.acknowledged == 1, "the acknowledgement")


def test_a_partition_takes_more_records_than_a_sequence_number_can_count(kafka, topic, connect):
    create_topic(kafka, topic)
    first, transport = connect(kafka, topic), connect(kafka, topic, {"batch.num.messages": "10"})
    first.send(numbers(topic, 0, 1))  # once a partition holds records, a new producer may start at any number
    first.flush()
    transport._sender._producer._producer._txn_manager._sequence_numbers[TopicPartition(topic, 0)] = (
        2**31 - 15
    )
    transport.send(numbers(topic, 1, 50))
    transport.flush()
    assert transport.failure is None
    assert held(kafka, topic) == list(range(50))


def test_a_transaction_with_a_refused_batch_is_never_committed(kafka, topic, connect):
    create_topic(kafka, topic, settings={"max.message.bytes": "1000"})
    transport = connect(kafka, topic, {"transactional.id": topic})
    transport.send(numbers(topic, 0, 10))
    transport.flush()
    transport.send(numbers(topic, 10, 1000))
    transport.commit_transaction()
    assert "too large" in transport.failure.cause
    transport.release()
    connect(kafka, topic, {"transactional.id": topic})  # which ends any transaction that is still open
    assert held(kafka, topic) == []


@pytest.mark.parametrize("sends_more", [True, False])
def test_a_producer_that_was_fenced_says_so_and_commits_nothing(kafka, topic, connect, sends_more):
    create_topic(kafka, topic)
    old = connect(kafka, topic, {"transactional.id": topic})
    old.send(numbers(topic, 100, 110))
    old.flush()
    new = connect(kafka, topic, {"transactional.id": topic})
    new.send(numbers(topic, 0, 10))
    new.commit_transaction()
    if sends_more:
        old.send(numbers(topic, 110, 120))
    old.commit_transaction()
    assert old.failure.fenced, old.failure
    wait_for(lambda: held(kafka, topic), "the commit")
    assert held(kafka, topic) == list(range(10))


def test_a_deleted_topic_is_not_made_again(kafka, topic, connect):
    create_topic(kafka, topic)
    transport = connect(kafka, topic, {"delivery.timeout.ms": "3000"})
    delete_topic(kafka, topic)
    transport.send(numbers(topic, 0, 10))
    transport.flush()
    assert "timed out" in transport.failure.cause
    assert not exists(kafka, topic)


def test_a_frozen_broker_holds_the_stream_up_and_then_gets_each_message_once(
    own_broker, topic, connect, caplog
):
    create_topic(own_broker.bootstrap, topic)
    # Requests time out and are repeated, though the broker will find them all when it wakes.
    settings = {"queue.buffering.max.kbytes": "64", "request.timeout.ms": "3000", "delivery.timeout.ms": "0"}
    transport, sent = connect(own_broker.bootstrap, topic, settings), []

    def stream():
        for first in range(0, 50_000, 100):
            transport.send(numbers(topic, first, first + 100))
            sent.append(first + 100)
        transport.flush()

    streaming = threading.Thread(target=stream, daemon=True)
    own_broker.signal(signal.SIGSTOP)
    try:
        streaming.start()
        wait_for(lambda: "does not answer" in caplog.text, "the warning")
        assert 0 < sent[-1] - transport.acknowledged < (64 << 10) // 15  # a record takes at least 15 bytes
    finally:
        own_broker.signal(signal.SIGCONT)
    streaming.join()
    assert (transport.failure, transport.acknowledged) == (None, 50_000)
    assert held(own_broker.bootstrap, topic) == list(range(50_000))
