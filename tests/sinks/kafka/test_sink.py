import json
import signal
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest
from confluent_kafka import Producer

from streamgen.core.errors import RunError, UsageError
from streamgen.sinks.kafka.librdkafka import LibrdkafkaTransport
from tests.kafka_broker import consume
from tests.local_servers import DEPLOY, free_port
from tests.sinks.kafka.support import (
    command,
    create_topic,
    decode,
    ended,
    exists,
    expected,
    publish,
    records,
    wait_for_more,
)
from tests.support import START, cli


def test_the_topic_holds_what_stdout_prints(kafka, topic, tmp_path):
    words = ["--edges", "100k", "--rate", "100k", "--start", START]
    done = cli(*command(kafka, topic, *words, "--partitions", 3, "--summary", tmp_path / "summary.json"))
    printed = cli("stream", "tpa", "--seed", 1, *words, "--speed", "max").stdout
    messages = consume(kafka, topic)
    edges = [decode(message) for message in messages]
    assert sorted(edges, key=lambda edge: edge["id"]) == [json.loads(line) for line in printed.splitlines()]
    assert [message.key() for message in messages] == [b"%d" % edge["src"] for edge in edges]
    for partition in range(3):
        ids = [
            edge["id"] for edge, each in zip(edges, messages, strict=True) if each.partition() == partition
        ]
        assert ids == sorted(ids)
    summary = json.loads((tmp_path / "summary.json").read_text())
    counts = [count for _, count in sorted(Counter(message.partition() for message in messages).items())]
    assert summary["seconds"] >= 0.99
    assert summary["sink"] == {
        "topic": topic,
        "delivered": 100_000,
        "undelivered": 0,
        "partition_counts": counts,
        "partition_skew": pytest.approx(max(counts) / (100_000 / 3)),
    }
    assert f"skew {summary['sink']['partition_skew']:.2f} over 3 partitions" in done.stderr
    assert done.stdout == b""


@pytest.mark.parametrize("format", ["jsonl", "csv", "edgelist"])
def test_a_text_message_is_a_line_of_the_file(kafka, topic, tmp_path, format):
    options = {"format": format, "ttl": "100ms", "properties": ["kind=choice:é,b c", "x=normal:0,1"]}
    publish(kafka, topic, partitions=1, **options)
    publish(kafka, topic, to=tmp_path / "file", **options)
    lines = (tmp_path / "file").read_bytes().splitlines()[format == "csv" :]
    assert [message.value() for message in consume(kafka, topic)] == lines


@pytest.mark.parametrize("codec", ["gzip", "snappy", "lz4", "zstd"])
def test_compression_lets_large_records_through_a_small_limit(kafka, topic, codec):
    create_topic(kafka, topic, settings={"max.message.bytes": "2000"})
    options = {"edges": 1, "format": "csv", "properties": ["x=choice:" + "a" * 4000]}
    with pytest.raises(UsageError, match=r"4,000 bytes of text.*max\.message\.bytes=2000"):
        publish(kafka, topic, **options)
    publish(kafka, topic, compression=codec, **options)
    assert [message.value()[-4000:] for message in consume(kafka, topic)] == [b"a" * 4000]


@pytest.mark.parametrize(("key", "limit"), [("message.max.bytes", 1000), ("queue.buffering.max.kbytes", 1)])
def test_a_message_too_large_for_the_client_is_counted(kafka, topic, key, limit):
    with pytest.raises(RunError, match=rf"(?s)^([0-9]+) of \1 events were not delivered.*{key}"):
        publish(kafka, topic, edges=50, properties=["x=text:2000"], kafka_settings={key: limit})


def test_events_without_a_key_are_spread_evenly(kafka, topic):
    publish(kafka, topic, key="none", partitions=4)
    spread = Counter((message.key(), message.partition()) for message in consume(kafka, topic))
    assert spread == {(None, partition): 250 for partition in range(4)}


@pytest.mark.parametrize(
    ("partitioner", "key"),
    [
        ("murmur2_random", "pair"),
        ("consistent_random", "pair"),
        ("fnv1a", "pair"),
        ("murmur2", "none"),
        ("consistent", "none"),
        ("fnv1a", "none"),
    ],
)
def test_keys_are_placed_as_librdkafkas_partitioners_place_them(kafka, topic, partitioner, key):
    publish(kafka, topic, key=key, partitions=7, kafka_settings={"partitioner": partitioner})
    producer, theirs = Producer({"bootstrap.servers": kafka, "partitioner": partitioner}), {}
    ours = {message.key(): message.partition() for message in consume(kafka, topic)}
    for each in ours:
        producer.produce(topic, b"", each, on_delivery=lambda _, m: theirs.update({m.key(): m.partition()}))
    producer.flush(60)
    assert ours == theirs


@pytest.mark.parametrize("limit", ["queue.buffering.max.messages=7", "queue.buffering.max.kbytes=1"])
def test_a_tiny_queue_loses_and_repeats_nothing(kafka, topic, limit):
    publish(kafka, topic, partitions=2, kafka_settings=[limit])
    assert records(kafka, topic) == expected()


def test_a_slow_event_is_sent_when_due(kafka, topic, background):
    producer = background(*command(kafka, topic, "--rate", "0.01"))
    wait_for_more(kafka, topic, producer)
    assert len(consume(kafka, topic)) == 1


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_drains(kafka, topic, tmp_path, background, number):
    held_back = ["-X", "linger.ms=1000", "--summary", tmp_path / "summary.json"]
    producer = background(*command(kafka, topic, "--rate", "5k", *held_back))
    wait_for_more(kafka, topic, producer)
    time.sleep(0.3)
    producer.send_signal(number)
    assert ended(producer)[0] == 128 + number
    events = json.loads((tmp_path / "summary.json").read_text())["events"]
    assert [record["id"] for record in records(kafka, topic)] == list(range(events))


def test_ctrl_c_inside_a_write_delivers_what_came_before(kafka, topic, monkeypatch):
    send, sent = LibrdkafkaTransport.send, []

    def interrupted(transport, messages):
        if sum(sent) >= 300:
            raise KeyboardInterrupt
        send(transport, messages)
        sent.append(len(messages.partitions))

    monkeypatch.setattr(LibrdkafkaTransport, "send", interrupted)
    with pytest.raises(KeyboardInterrupt):
        publish(kafka, topic, batch_size=100)
    assert records(kafka, topic) == expected()[: sum(sent)]


@pytest.mark.slow
def test_an_unreachable_broker_is_an_error_within_seconds():
    nobody = f"127.0.0.1:{free_port()}"
    stderr = cli(*command(nobody, "edges"), status=1, timeout=40).stderr
    assert f"cannot reach Kafka at {nobody} in 8 s" in stderr
    assert "Connection refused" in stderr
    assert len(stderr.splitlines()) == 2


def test_several_sinks_may_create_one_topic(kafka, topic):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: publish(kafka, topic, edges=100, partitions=5), range(4)))
    assert len(consume(kafka, topic)) == 400


def test_an_existing_topic_is_kept_and_its_traps_are_named(kafka, topic, caplog):
    create_topic(kafka, topic, 2, {"cleanup.policy": "compact"})
    assert len(publish(kafka, topic, partitions=8).sink["partition_counts"]) == 2
    assert "keeps its 2" in caplog.text
    assert "only the last edge of each key" in caplog.text


def test_acks_1_works_and_is_warned_of(kafka, topic, caplog):
    publish(kafka, topic, kafka_settings={"request.required.acks": 1})
    assert "acks=1 turns idempotence off" in caplog.text
    assert records(kafka, topic) == expected()


def test_the_record_time_is_the_send_time(kafka, topic):
    before = time.time()
    publish(kafka, topic, start="2001-01-01")
    assert all(before - 1 < each.timestamp()[1] / 1000 < time.time() + 1 for each in consume(kafka, topic))


@pytest.mark.parametrize("start", ["2001-01-01", "now", "2200-01-01"])
def test_a_new_topic_is_made_to_hold_event_times(kafka, topic, start):
    for _ in range(2):  # the second run checks the settings that the first chose
        publish(kafka, topic, start=start, record_time="event")
    messages = consume(kafka, topic)
    assert len(messages) == 2000
    assert all(message.timestamp()[1] == decode(message)["ts"] for message in messages)


@pytest.mark.parametrize(
    ("start", "key", "value"),
    [
        ("2001-01-01", "retention.ms", "604800000"),
        ("2200-01-01", "message.timestamp.after.max.ms", "3600000"),
        ("2001-01-01", "message.timestamp.before.max.ms", "1000"),
        ("now", "message.timestamp.type", "LogAppendTime"),
    ],
)
def test_a_topic_that_would_lose_event_times_is_refused(kafka, topic, start, key, value):
    create_topic(kafka, topic, settings={"retention.ms": "-1", key: value})
    with pytest.raises(UsageError, match=f"{key}={value}"):
        publish(kafka, topic, start=start, record_time="event")
    assert consume(kafka, topic) == []


def test_event_time_zero_is_refused_since_it_means_now(kafka, topic):
    with pytest.raises(UsageError, match="after 1970"):
        publish(kafka, topic, start="1970-01-01", record_time="event")
    assert not exists(kafka, topic)


def test_event_time_that_runs_ahead_fails_with_the_true_count(kafka, topic, tmp_path):
    create_topic(kafka, topic, settings={"message.timestamp.after.max.ms": "3600000"})
    fast = {"start": "now", "rate": 10, "speed": "max", "edges": "200k", "summary": tmp_path / "summary.json"}
    with pytest.raises(RunError, match=r"message\.timestamp\.after\.max\.ms"):
        publish(kafka, topic, record_time="event", **fast)
    summary = json.loads(fast["summary"].read_text())
    assert len(consume(kafka, topic)) == summary["sink"]["delivered"] > 0
    assert summary["sink"]["delivered"] + summary["sink"]["undelivered"] == summary["events"]


def test_the_example_consumer(kafka, topic):
    publish(kafka, topic, partitions=1)
    words = [sys.executable, DEPLOY / "consume.py", kafka, topic, "--count", "3"]
    lines = subprocess.run(words, capture_output=True, check=True, timeout=120).stdout.splitlines()
    assert [json.loads(line) | {"ts": 0} for line in lines] == [edge | {"ts": 0} for edge in expected(3)]
