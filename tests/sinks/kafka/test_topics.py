"""A topic's limits, and what can happen to it during a run."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from confluent_kafka.admin import NewPartitions

import streamgen
from streamgen.core.errors import RunError, UsageError
from streamgen.sinks.base import SinkContext, StreamStart
from streamgen.sinks.output import Output, make_sink
from tests.kafka_broker import consume
from tests.sinks.kafka.proxy import METADATA, Proxy
from tests.sinks.kafka.support import (
    admin,
    command,
    create_topic,
    delete_topic,
    end_offset,
    ended,
    expected,
    publish,
    records,
    set_setting,
    url,
    wait_for_more,
)
from tests.support import START_MS, wait_for


@pytest.mark.parametrize("exactly_once", [False, True])
def test_a_first_batch_that_is_turned_away_is_not_lost(kafka, topic, client, exactly_once):
    small = {"edges": 20, "partitions": 1, "kafka_settings": {"batch.size": 150}, "properties": ["x=text:60"]}
    with Proxy(kafka) as proxy:
        proxy.refuse_first_batch(topic)
        publish(proxy.bootstrap, topic, kafka_client=client, exactly_once=exactly_once, **small)
    assert proxy.refused == 1
    assert [record["id"] for record in records(kafka, topic)] == list(range(20))


@pytest.mark.parametrize("options", [{}, {"exactly_once": True, "kafka_settings": {"batch.size": 900_000}}])
def test_batches_keep_within_the_topics_limit(kafka, topic, client, options):
    create_topic(kafka, topic, settings={"max.message.bytes": "20000"})
    publish(kafka, topic, edges=20_000, kafka_client=client, **options)
    assert records(kafka, topic) == expected(20_000)


@pytest.mark.parametrize("exactly_once", [False, True])
def test_and_within_the_limit_that_a_new_topic_inherits(own_broker, topic, exactly_once):
    bootstrap = own_broker.bootstrap
    set_setting(bootstrap, "broker", "1", "message.max.bytes", "20000")
    try:
        publish(bootstrap, topic, edges=20_000, exactly_once=exactly_once)
    finally:
        set_setting(bootstrap, "broker", "1", "message.max.bytes", "1048588")
    assert records(bootstrap, topic) == expected(20_000)


def test_no_key_on_a_compacted_topic_is_refused_before_sending(kafka, topic):
    create_topic(kafka, topic, settings={"cleanup.policy": "compact,delete"})
    with pytest.raises(UsageError, match=r"--key none.*compacted"):
        publish(kafka, topic, key="none")


@pytest.mark.parametrize("exactly_once", [False, True])
def test_a_topic_deleted_during_the_run_is_called_that(kafka, topic, client, exactly_once):
    options = {"edges": 20_000, "rate": 200, "kafka_client": client, "exactly_once": exactly_once}
    watcher = admin(kafka)
    with ThreadPoolExecutor(1) as pool:
        producer = pool.submit(publish, kafka, topic, **options)
        wait_for(lambda: producer.done() or (end_offset(watcher, topic, 0) or 0) >= 10, "messages")
        delete_topic(kafka, topic)
        failure = f"events were not delivered.*the topic {topic} was deleted during the run"
        with pytest.raises(RunError, match=failure):
            producer.result()


@pytest.mark.parametrize("newest", [{}, {METADATA: 8}], ids=["ids", "no-ids"])
def test_a_topic_made_again_just_before_the_end_is_no_success(kafka, topic, newest):
    batch = next(streamgen.stream(streamgen.TPA(), edges=10, seed=1))
    with Proxy(kafka, newest) as proxy:
        sink = make_sink(Output(to=url(proxy.bootstrap, topic)), SinkContext(batch.fields))
        try:
            sink.connect()
            sink.begin(StreamStart({}, START_MS))
            sink.write(batch)
            sink.commit("")
            delete_topic(kafka, topic)
            create_topic(kafka, topic)
            with pytest.raises(RunError, match="deleted during the run"):
                sink.close()
        finally:
            sink.release()


def test_partitions_added_during_the_run_are_warned_of(kafka, topic, background):
    producer = background(*command(kafka, topic, "--rate", 200, "--partitions", 2))
    wait_for_more(kafka, topic, producer)
    client = admin(kafka)
    client.create_partitions([NewPartitions(topic, 3)])[topic].result()
    wait_for(lambda: b"now has 3 partitions" in producer.stderr.readline(), "the warning")
    producer.terminate()
    assert ended(producer)[0] == 143
    assert {message.partition() for message in consume(kafka, topic)} == {0, 1}


def test_tombstones_leave_a_compacted_topic_the_living_edges(kafka, topic, client, caplog):
    create_topic(kafka, topic, 3, {"cleanup.policy": "compact"})
    stream = {"rate": "1k", "ttl": "300ms"}
    publish(kafka, topic, key="id", tombstones=True, speed="max", kafka_client=client, **stream)
    assert "compacted" not in caplog.text
    events, messages = expected(**stream), consume(kafka, topic)
    deleted = {event["id"] for event in events if event["op"] == "delete"}
    assert len(messages) == len(events)
    last_values = {int(message.key()): message.value() for message in messages}
    assert set(last_values) == set(range(1000))
    assert {key for key, value in last_values.items() if value is None} == deleted != set()
