"""The progress of --exactly-once and --checkpoint is trusted only as far as it is true."""

import json
from dataclasses import replace
from pathlib import Path

import pytest
from confluent_kafka import Producer, TopicCollection, TopicPartition
from confluent_kafka.admin import ConfigResource, ConfigSource

from streamgen.core.errors import UsageError
from streamgen.run.checkpoint import Checkpoint
from tests.kafka_broker import consume
from tests.sinks.kafka.proxy import METADATA, Proxy
from tests.sinks.kafka.support import (
    admin,
    create_topic,
    delete_topic,
    exists,
    expected,
    publish,
    records,
    set_setting,
)

# Release 0.1 wrote these, when it was interrupted in this stream. Never regenerate them.
SAMPLES = Path(__file__).parents[2] / "samples" / "kafka"
RELEASED = {"edges": 3000, "rate": 100, "ttl": "1s", "late": "0.1,200ms", "format": "jsonl", "speed": "max"}
NO_ID = "A" * 22


@pytest.fixture(scope="module")
def without_ids(kafka):
    """The broker as one that has no topic ids shows itself."""
    with Proxy(kafka, {METADATA: 8}) as proxy:
        yield proxy.bootstrap


def put(bootstrap, topic, values, key=None):
    producer = Producer({"bootstrap.servers": bootstrap, "max.in.flight": 1})
    for value in values:
        producer.produce(topic, value, key, partition=0)
    assert producer.flush(60) == 0


def id_of(bootstrap, topic):
    client = admin(bootstrap)
    return str(client.describe_topics(TopicCollection([topic]))[topic].result().topic_id)


@pytest.mark.parametrize(
    "settings",
    [
        {"retention.ms": "4000"},
        {"cleanup.policy": "compact,delete"},
        {"retention.ms": "-1", "retention.bytes": "1000"},
    ],
)
def test_a_progress_topic_that_deletes_is_refused(kafka, topic, settings):
    create_topic(kafka, f"{topic}.streamgen-progress", settings=settings)
    with pytest.raises(UsageError, match=r"(?s)would forget the progress.*cleanup\.policy=compact"):
        publish(kafka, topic, exactly_once=True)
    assert not exists(kafka, topic)


def test_progress_that_was_deleted_is_not_taken_for_none(kafka, topic):
    progress = f"{topic}.streamgen-progress"
    create_topic(kafka, progress, settings={"retention.ms": "-1"})
    publish(kafka, topic, exactly_once=True)
    client = admin(kafka)
    (deletion,) = client.delete_records([TopicPartition(progress, 0, -1)]).values()
    deletion.result()
    set_setting(kafka, "topic", progress, "cleanup.policy", "compact")
    with pytest.raises(UsageError, match="has deleted records"):
        publish(kafka, topic, exactly_once=True)
    assert records(kafka, topic) == expected()


def test_a_foreign_record_is_not_taken_for_none(kafka, topic):
    publish(kafka, topic, exactly_once=True)
    put(kafka, f"{topic}.streamgen-progress", [b"hello"], b"key")
    with pytest.raises(UsageError, match="damaged, or not progress"):
        publish(kafka, topic, exactly_once=True)


def test_the_progress_topic_asks_for_no_setting_that_a_hosted_service_forbids(kafka, topic):
    publish(kafka, topic, exactly_once=True)
    client = admin(kafka)
    (answer,) = client.describe_configs([ConfigResource("topic", f"{topic}.streamgen-progress")]).values()
    own = ConfigSource.DYNAMIC_TOPIC_CONFIG.value
    asked = {name: entry.value for name, entry in answer.result().items() if entry.source == own}
    assert asked == {"cleanup.policy": "compact"}


def test_a_topic_made_again_is_noticed_without_ids(kafka, without_ids, topic, caplog):
    publish(without_ids, topic, exactly_once=True)
    assert id_of(without_ids, topic) == NO_ID
    assert publish(without_ids, topic, exactly_once=True).events == 0
    delete_topic(kafka, topic)
    create_topic(kafka, topic)
    assert publish(without_ids, topic, exactly_once=True).events == 1000
    assert "starts afresh" in caplog.text
    assert publish(kafka, topic, exactly_once=True).events == 0, "an upgrade that brings ids changes nothing"
    assert records(kafka, topic) == expected()


def test_and_so_it_is_by_a_checkpoint(kafka, without_ids, topic, tmp_path):
    path = tmp_path / "checkpoint"
    publish(without_ids, topic, checkpoint=path)
    path.write_text(replace(Checkpoint.from_text(path.read_text(), ""), finished=False).to_text())
    delete_topic(kafka, topic)
    create_topic(kafka, topic)
    with pytest.raises(UsageError, match="Delete the checkpoint"):
        publish(without_ids, topic, checkpoint=path)


@pytest.mark.parametrize("timeout", [0, 1_200_000])
def test_any_delivery_timeout_goes_with_transactions(kafka, topic, client, caplog, timeout):
    settings = {"delivery.timeout.ms": timeout}
    publish(kafka, topic, exactly_once=True, kafka_client=client, kafka_settings=settings)
    assert "no longer than its transaction, 900000 ms" in caplog.text
    assert records(kafka, topic) == expected()


def test_a_transaction_timeout_that_the_broker_refuses_is_named(kafka, topic, client):
    settings = {"transaction.timeout.ms": 1_200_000}
    with pytest.raises(UsageError, match=r"Lower -X transaction\.timeout\.ms from 1200000"):
        publish(kafka, topic, exactly_once=True, kafka_client=client, kafka_settings=settings)


@pytest.mark.parametrize("has_ids", [True, False])
@pytest.mark.parametrize("kept", ["exactly-once", "checkpoint"])
def test_what_the_release_stored_resumes(kafka, without_ids, tmp_path, kept, has_ids):
    bootstrap, topic = kafka if has_ids else without_ids, f"released-{kept}"
    progress = f"{topic}.streamgen-progress"
    publish(kafka, topic, to=tmp_path / "whole", **RELEASED)
    whole = (tmp_path / "whole").read_bytes().splitlines()
    stored = (SAMPLES / ("checkpoint.json" if kept == "checkpoint" else "progress.json")).read_text()
    position = json.loads(stored)["position"]
    for name in (topic, progress):
        if exists(kafka, name):
            delete_topic(kafka, name)
    create_topic(kafka, topic)
    put(kafka, topic, whole[:position])
    if kept == "checkpoint":  # only the topic's id differs from that day's
        options = {"checkpoint": tmp_path / "checkpoint"}
        state = dict.fromkeys(json.loads(stored)["sink"], id_of(bootstrap, topic))
        options["checkpoint"].write_text(replace(Checkpoint.from_text(stored, ""), sink=state).to_text())
    else:
        options = {"exactly_once": True}
        create_topic(kafka, progress, settings={"cleanup.policy": "compact", "segment.bytes": str(16 << 20)})
        put(kafka, progress, [stored], id_of(bootstrap, topic))
    assert publish(bootstrap, topic, **RELEASED, **options).resumed_at == position
    assert [message.value() for message in consume(kafka, topic)] == whole
