"""Changes to one aiokafka client, through its private names. The tests say when a new version moves them."""

import asyncio
import time
from collections.abc import Awaitable, Iterator
from functools import partial
from typing import Any

import numpy as np
from aiokafka.errors import KafkaError, NodeNotReadyError, NotLeaderForPartitionError
from aiokafka.protocol.metadata import MetadataRequest
from aiokafka.protocol.produce import ProduceRequest
from aiokafka.protocol.types import Array, Bytes, Int32, Schema

_LARGEST_REUSED_BLOCK = 31 << 20
# Kafka's protocol says to retry after these errors, and aiokafka would give up: REPLICA_NOT_AVAILABLE,
# NETWORK_EXCEPTION and CONCURRENT_TRANSACTIONS.
_PASSING_ERRORS = (9, 13, 51)


def adjust_client(client: Any, backoff: float) -> None:
    _space_out_metadata_requests(client, backoff)
    _retry_coordinator_lookups(client)
    _adjust_requests(client)
    # Once glibc has freed a block of this size it keeps smaller ones, so each request needs no fresh pages.
    np.empty(_LARGEST_REUSED_BLOCK, np.uint8)


def _space_out_metadata_requests(client: Any, seconds: float) -> None:
    """While a partition has no leader, aiokafka would ask for one as fast as it can."""
    update, allowed_at = client._metadata_update, 0.0

    async def spaced(*arguments: Any) -> bool:
        nonlocal allowed_at
        await asyncio.sleep(allowed_at - time.monotonic())
        allowed_at = time.monotonic() + seconds
        return await update(*arguments)

    client._metadata_update = spaced


def _retry_coordinator_lookups(client: Any) -> None:
    """aiokafka retries this lookup if a broker is down, but not if it goes down before it answers."""
    look_up = client.coordinator_lookup

    async def coordinator(*arguments: Any) -> int:
        try:
            return await look_up(*arguments)
        except KafkaError as error:
            if error.retriable:
                raise NodeNotReadyError(str(error)) from error
            raise

    client.coordinator_lookup = coordinator


def _adjust_requests(client: Any) -> None:
    connect = client._get_conn

    async def connection(*arguments: Any, **keywords: Any) -> Any:
        found = await connect(*arguments, **keywords)
        if found is not None and "send" not in vars(found):
            found.send = partial(_send, found.send)
        return found

    client._get_conn = connection


def _send(send: Any, request: Any, **keywords: Any) -> Any:
    if isinstance(request, MetadataRequest):
        # A topic that is deleted during a run would be made again, and its loss would go unnoticed.
        request._allow_auto_topic_creation = False
    elif isinstance(request, ProduceRequest):
        return _with_retriable_errors(send(JoinedOnce(request), **keywords))
    return send(request, **keywords)


async def _with_retriable_errors(answer: Awaitable[Any]) -> Any:
    """Turn each error that will pass into one after which aiokafka sends the batch again."""
    response = await answer
    for _, partitions in response.topics if response else ():  # with acks=0 there is no response
        for index, (partition, error, *rest) in enumerate(partitions):
            if error in _PASSING_ERRORS:
                partitions[index] = (partition, NotLeaderForPartitionError.errno, *rest)
    return response


class JoinedOnce:
    """A request that encodes to the same bytes with one copy of its batches, where aiokafka makes six."""

    def __init__(self, request: Any) -> None:
        self._request = request

    def prepare(self, versions: Any) -> Any:
        prepared = self._request.prepare(versions)
        fields = [getattr(prepared, name) for name in prepared.SCHEMA.names]
        prepared.encode = partial(b"".join, list(_pieces(prepared.SCHEMA, fields)))
        return prepared


def _pieces(kind: Any, value: Any) -> Iterator[bytes]:
    if isinstance(kind, Schema):
        for field, item in zip(kind.fields, value, strict=True):
            yield from _pieces(field, item)
    elif isinstance(kind, Array):
        yield Int32.encode(len(value))
        for item in value:
            yield from _pieces(kind.array_of, item)
    elif kind is Bytes:
        yield from (Int32.encode(len(value)), value)
    else:
        yield kind.encode(value)
