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
    by_partition,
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


def put(bootstrap, topic, values, key=None, partition=0):
    producer = Producer({"bootstrap.servers": bootstrap, "max.in.flight": 1})
    for value in values:
        producer.produce(topic, value, key, partition=partition)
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


@pytest.mark.parametrize("kept", ["exactly-once", "checkpoint"])
def test_the_stored_progress_of_two_shards_resumes(kafka, tmp_path, kept):
    """Each line of the sample is a record of the progress topic. Its value starts with a checkpoint."""
    topic, options = "stored-shards", RELEASED | {"partitions": 2, "key": "none"}
    progress = f"{topic}.streamgen-progress"
    for name in (topic, progress, f"{topic}-whole"):
        if exists(kafka, name):
            delete_topic(kafka, name)
    publish(kafka, f"{topic}-whole", **options)
    whole = by_partition(kafka, f"{topic}-whole")
    create_topic(kafka, topic, 2)
    create_topic(kafka, progress, settings={"cleanup.policy": "compact"})
    today, resumes = id_of(kafka, topic), []  # only the topic's id differs from that day's
    for number, record in enumerate(map(json.loads, (SAMPLES / "shards.jsonl").read_text().splitlines())):
        line, about = record["value"].split("\n")
        stored, then = Checkpoint.from_text(line, ""), record["key"].split()[0]
        put(kafka, topic, [value for _, value in whole[number][: stored.position]], partition=number)
        if kept == "checkpoint":
            state = json.loads(json.dumps(stored.sink).replace(then, today))
            (path := tmp_path / str(number)).write_text(replace(stored, sink=state).to_text())
            resumes.append((stored.position, {"checkpoint": path}))
        else:
            put(
                kafka, progress, [f"{line}\n{about.replace(then, today)}"], record["key"].replace(then, today)
            )
            resumes.append((stored.position, {"exactly_once": True}))
    for number, (position, keeping) in enumerate(resumes):
        assert publish(kafka, topic, shard=f"{number}/2", **options, **keeping).resumed_at == position > 0
    assert by_partition(kafka, topic) == whole
