from concurrent.futures import Future
from unittest.mock import Mock

import pytest
from confluent_kafka import KafkaError, KafkaException

from streamgen import RunError
from streamgen.kafka.address import parse_url
from streamgen.kafka.cluster import Cluster
from streamgen.kafka.options import KafkaClientOptions
from streamgen.kafka.settings import client_config


def test_a_leader_that_is_not_ready_yet_is_asked_again(kafka, topic):
    """A real broker does this only now and then, so its first answer is replaced."""
    cluster = Cluster(client_config(parse_url(f"kafka://{kafka}/{topic}"), KafkaClientOptions()))
    cluster.create(topic, 1, {})
    real, refusals = cluster._admin, []

    def list_offsets(*asked, **options):
        if not refusals:
            return real.list_offsets(*asked, **options)
        refused = Future()
        refused.set_exception(KafkaException(KafkaError(refusals.pop())))
        return {topic: refused}

    cluster._admin = Mock(wraps=real, list_offsets=list_offsets)
    refusals += [KafkaError.NOT_LEADER_FOR_PARTITION, KafkaError.LEADER_NOT_AVAILABLE, KafkaError._NOENT]
    assert cluster.end_offset(topic) == 0
    refusals.append(KafkaError.KAFKA_STORAGE_ERROR)
    with pytest.raises(RunError, match="would not read"):
        cluster.end_offset(topic)
