"""What --kafka-client batches assumes of aiokafka's private parts. After an upgrade, these say what has moved."""

import asyncio
import inspect
import logging
import re
import struct
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
from aiokafka import AIOKafkaClient, TopicPartition
from aiokafka.errors import KafkaConnectionError
from aiokafka.producer import message_accumulator
from aiokafka.protocol.metadata import MetadataRequest
from aiokafka.protocol.produce import ProduceRequest

from streamgen.sinks.kafka.batches.client_hooks import JoinedOnce, adjust_client
from streamgen.sinks.kafka.batches.producer import Producer
from streamgen.sinks.kafka.batches.record_batch import RecordBatch

PARTITION = TopicPartition("t", 0)


def run(coroutine):
    """On a thread of its own, as a Producer always is. Nothing here connects."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(asyncio.run, coroutine).result()


def producer_of(**arguments):
    usual = {"enable_idempotence": True, "transactional_id": None, "retry_backoff_ms": 1}
    producer = Producer(usual | arguments, print)
    producer._producer._txn_manager.set_pid_and_epoch(5, 0)
    return producer


def batch_of(count):
    batch = RecordBatch(*PARTITION, np.zeros(100, np.uint8), 0.0)
    batch.seal(100, count, 1, 1)
    return batch


def test_a_record_batch_has_all_that_is_asked_of_a_builder():
    users = (message_accumulator.MessageBatch, message_accumulator.MessageAccumulator)
    asked = set(re.findall(r"\._builder\.(\w+)", "".join(map(inspect.getsource, users))))
    asked.remove("append")  # only `send` leads there
    assert asked == {"_build", "_set_producer_state", "record_count", "close", "closed"}
    assert all(hasattr(RecordBatch, name) for name in asked)


def test_sequence_numbers_start_again_from_zero():
    async def first_numbers():
        producer, found = producer_of(), []
        accumulator = producer._producer._message_accumulator
        for count in (2**31 - 2, 5, 2**31 - 1, 1):
            await producer.submit(batch := batch_of(count))
            accumulator._pop_batch(PARTITION).done_noack()
            found += struct.unpack_from(">i", batch._build(), 53)
        await producer.close()
        return found

    assert run(first_numbers()) == [0, 2**31 - 2, 3, 2]


def test_a_batch_outlasts_a_partition_without_a_leader():
    async def still_queued():
        producer = producer_of(request_timeout_ms=1)
        await producer.submit(batch_of(1))
        await asyncio.sleep(0.01)
        accumulator = producer._producer._message_accumulator
        assert accumulator.drain_by_nodes(set()) == ({}, True)
        await producer.close()
        return PARTITION in accumulator._batches

    assert run(still_queued())


@pytest.mark.parametrize("version", range(3, 8))
def test_a_produce_request_keeps_its_bytes(version):
    topics = [
        ("a", [(0, memoryview(b"first")), (3, memoryview(b"second"))]),
        ("b", [(1, memoryview(b"third"))]),
    ]
    request, versions = ProduceRequest("id", -1, 1000, topics), {0: (0, version)}
    assert JoinedOnce(request).prepare(versions).encode() == request.prepare(versions).encode()


def test_metadata_requests_are_spaced_out_and_create_no_topic():
    sent = []

    class Connection:
        def connected(self):
            return True

        async def send(self, request):
            sent.append((asyncio.get_running_loop().time(), request))
            raise KafkaConnectionError

    async def ask_twice():
        client = AIOKafkaClient()
        client.cluster.brokers = lambda: [SimpleNamespace(nodeId=1)]
        client._conns[1, 0] = Connection()
        client._topics.add("t")
        adjust_client(client, 0.05)
        began, asking = asyncio.get_running_loop().time(), asyncio.create_task(client._md_synchronizer())
        for _ in range(2):
            await client.force_metadata_update()
        asking.cancel()
        return began

    began = run(ask_twice())
    assert sent[1][0] - began >= 0.049
    for _, request in sent:
        assert isinstance(request, MetadataRequest)
        assert request.prepare({3: (0, 5)}).allow_auto_topic_creation is False


def test_the_search_for_a_coordinator_survives_a_dropped_connection():
    answers = [SimpleNamespace(error_code=0, coordinator_id=7), None]

    async def send(*_):
        if answer := answers.pop():
            return answer
        raise KafkaConnectionError

    async def coordinator():
        producer = producer_of()
        client = producer._producer.client
        client.get_random_node, client.send = lambda: 1, send
        client.ready = client.force_metadata_update = lambda *_, **__: asyncio.sleep(0, True)
        found = await producer._producer._sender._find_coordinator(1, "id")
        await producer.close()
        return found

    assert run(coordinator()) == 7


def test_only_our_own_producers_log_is_held_back(caplog):
    async def complain():
        producer = producer_of()
        logging.getLogger("aiokafka.conn").debug("a request that holds a password")
        logging.getLogger("aiokafka").error("Unable connect")
        await producer.close()
        return producer.complaint

    with caplog.at_level(logging.DEBUG, "aiokafka"):
        assert run(complain()) == "Unable connect"
        logging.getLogger("aiokafka").error("the caller's own")
    assert "the caller's own" in caplog.text
    assert not re.search("password|Unable", caplog.text)
