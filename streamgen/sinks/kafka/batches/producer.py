"""aiokafka's producer, made to carry our batches."""

import asyncio
import contextlib
import logging
import math
import threading
from collections.abc import Callable, Mapping
from typing import Any

from aiokafka import AIOKafkaProducer, TopicPartition
from aiokafka.errors import KafkaConnectionError

from streamgen.sinks.kafka.batches.client_hooks import adjust_client
from streamgen.sinks.kafka.batches.record_batch import RecordBatch

_CLOSING_SECONDS = 0.6
# These complaints only follow from another, which says more.
_CONSEQUENCES = ("Unable to update metadata", "socket.send()")

# For the thread of each producer, where its libraries' complaints go.
_listeners = threading.local()


def _divert(record: logging.LogRecord) -> bool:
    """aiokafka would log each retry of a failure that we report once, and at debug level the password too."""
    listener = getattr(_listeners, "listener", None)
    if listener and record.levelno >= logging.WARNING:
        listener(record.getMessage())
    return listener is None


for _name in ("asyncio", "aiokafka", "aiokafka.cluster", "aiokafka.conn", "aiokafka.producer.sender"):
    logging.getLogger(_name).addFilter(_divert)


class Producer:
    """It retries without limit, so its owner must keep the time. Use it on one thread, inside its event loop."""

    def __init__(self, arguments: Mapping[str, Any], on_failure: Callable[[BaseException], None]) -> None:
        self._on_failure, self._in_transaction = on_failure, False
        # Why a broker could not be reached last, which may explain a timeout.
        self.complaint = ""
        _listeners.listener = self._hear
        self._producer = producer = AIOKafkaProducer(**arguments)
        self._backoff = arguments["retry_backoff_ms"] / 1000
        self._transactional = bool(arguments["transactional_id"])
        # It would drop a batch that has long had no leader, and leave a gap in the sequence numbers.
        producer._message_accumulator._batch_ttl = math.inf
        adjust_client(producer.client, self._backoff)

    async def start(self) -> None:
        """With a transactional id, this fences any other producer that has it."""
        while True:
            try:
                return await self._producer.start()
            except KafkaConnectionError:
                await asyncio.sleep(self._backoff)

    async def find_leaders(self, topic: str) -> None:
        """And connect to them."""
        client, partitions = self._producer.client, await self._producer.partitions_for(topic)
        leaders = {client.cluster.leader_for_partition(TopicPartition(topic, each)) for each in partitions}
        for leader in leaders - {None, -1}:
            await client.ready(leader)

    async def submit(self, batch: RecordBatch) -> asyncio.Future[Any]:
        """Returns at once, if the partition has no batch in flight. The future is the broker's answer."""
        if self._transactional:
            batch.mark_transactional()
        # `send_batch` would first list the topic's partitions, twice for every batch.
        partition = TopicPartition(batch.topic, batch.partition)
        return await self._producer._message_accumulator.add_batch(batch, partition, math.inf)

    async def begin_transaction(self) -> None:
        await self._producer.begin_transaction()
        self._in_transaction = True
        self._producer._txn_manager.wait_for_transaction_end().add_done_callback(self._transaction_ended)

    async def commit_transaction(self) -> None:
        self._in_transaction = False  # from here on it may not be aborted
        await self._producer.commit_transaction()

    async def close(self) -> None:
        """An open transaction is aborted, or readers would wait for it to time out."""
        abort = [self._producer.abort_transaction] if self._in_transaction else []
        for step in (*abort, self._producer.stop, self._producer.client.close):
            with contextlib.suppress(Exception):
                await asyncio.wait_for(step(), _CLOSING_SECONDS)

    def _transaction_ended(self, outcome: asyncio.Future[None]) -> None:
        """Without this, the cause of a transaction's failure would be hidden by its consequences."""
        if not outcome.cancelled() and (error := outcome.exception()):
            self._on_failure(error)

    def _hear(self, message: str) -> None:
        if not message.startswith(_CONSEQUENCES) and "NodeNotReady" not in message:
            self.complaint = message
