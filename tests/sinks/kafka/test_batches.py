"""--kafka-client batches against a real broker, beside the default client."""

import pytest

from tests.kafka_broker import consume
from tests.sinks.kafka.support import publish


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
