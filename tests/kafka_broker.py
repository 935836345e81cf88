"""A real Kafka broker for the tests."""

import os
import shutil
import subprocess
import time
import uuid

import pytest
from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaError, TopicPartition

from tests.local_servers import LocalBroker, ServerFailed
from tests.support import unavailable


def _docker_answers():
    return shutil.which("docker") and subprocess.run(["docker", "info"], capture_output=True).returncode == 0


def started(server):
    """Start a server that Maven fetches, or skip the test."""
    try:
        return server.start()
    except ServerFailed as error:
        unavailable(str(error))


@pytest.fixture(scope="session")
def kafka(request):
    """HOST:PORT of the broker in STREAMGEN_TEST_KAFKA, else of one in Docker, else of deploy/local-kafka."""
    if named := os.environ.get("STREAMGEN_TEST_KAFKA"):
        yield named
    elif _docker_answers():
        from testcontainers.community.kafka import KafkaContainer

        container = KafkaContainer().with_kraft()
        for setting in ("REPLICATION_FACTOR", "MIN_ISR", "NUM_PARTITIONS"):
            container.with_env(f"KAFKA_TRANSACTION_STATE_LOG_{setting}", "1")
        with container:
            yield container.get_bootstrap_server()
    else:
        request.getfixturevalue("jdk")
        broker = started(LocalBroker())
        yield broker.bootstrap
        broker.stop()


@pytest.fixture
def topic():
    return f"test-{uuid.uuid4().hex[:12]}"


def consume(bootstrap, topic, config=None):
    """Every committed message of a topic, as confluent_kafka Messages: in order within each partition."""
    settings = {"bootstrap.servers": bootstrap, "group.id": "tests", "enable.auto.commit": False}
    settings |= {"enable.partition.eof": True, "fetch.wait.max.ms": 20, "fetch.queue.backoff.ms": 10}
    consumer = Consumer(settings | (config or {}))
    try:
        found = consumer.list_topics(topic, timeout=60).topics[topic]
        assert found.error is None, found.error
        unread = set(found.partitions)
        consumer.assign([TopicPartition(topic, partition, OFFSET_BEGINNING) for partition in unread])
        messages, deadline = [], time.monotonic() + 120
        while unread:
            assert time.monotonic() < deadline, f"gave up reading {topic}"
            for message in consumer.consume(10_000, 0.05):
                if message.error() is None:
                    messages.append(message)
                else:
                    assert message.error().code() == KafkaError._PARTITION_EOF, message.error()
                    unread.discard(message.partition())
        return messages
    finally:
        consumer.close()
