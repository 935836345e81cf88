"""The transport over confluent-kafka, which takes one call for each message."""

import contextlib
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from itertools import compress, starmap
from operator import length_hint
from typing import Any

import numpy as np
from confluent_kafka import KafkaError, KafkaException, Producer

from streamgen.kafka.cluster import plain_cause
from streamgen.kafka.settings import ClientConfig
from streamgen.sinks.kafka.busy_share import BusyShare
from streamgen.sinks.kafka.idempotence import idempotence
from streamgen.sinks.kafka.new_partitions import NewPartitions
from streamgen.sinks.kafka.stalls import StallWatch
from streamgen.sinks.kafka.transport import Failure, Records, Transport

_DEFAULTS = {
    "delivery.timeout.ms": "60000",
    "reconnect.backoff.max.ms": "1000",
    "queue.buffering.max.kbytes": "65536",
}
_POLL_SECONDS = 0.05
# How long to wait for acknowledgements after a failure.
_ABANDONING_SECONDS = 2
# The share of the time in `produce`, and not waiting for the brokers, at which this client is the limit.
_MOSTLY = 0.4

_FENCED = (KafkaError._FENCED, KafkaError.PRODUCER_FENCED, KafkaError.INVALID_PRODUCER_EPOCH)
# These only follow from another error, which may be reported after them.
_SECONDARY_ERRORS = (
    KafkaError._FATAL,
    KafkaError._STATE,
    KafkaError._PURGE_QUEUE,
    KafkaError._PURGE_INFLIGHT,
    KafkaError._INVALID_DIFFERENT_RECORD,
)
_TOO_LARGE = (
    "Keep -X batch.size within the topic's max.message.bytes, and a record within that and message.max.bytes"
)
_WAYS_OUT = {
    KafkaError._MSG_TIMED_OUT: "Check the broker, or wait longer with -X delivery.timeout.ms",
    KafkaError.MSG_SIZE_TOO_LARGE: _TOO_LARGE,
    KafkaError.RECORD_LIST_TOO_LARGE: _TOO_LARGE,
    KafkaError.INVALID_TIMESTAMP: "The topic limits record times; use --record-time send",
    KafkaError.INVALID_RECORD: "Check the topic's message.timestamp.after.max.ms and cleanup.policy",
    KafkaError.NOT_ENOUGH_REPLICAS: "Check the brokers, and the topic's min.insync.replicas",
    KafkaError._QUEUE_FULL: "Raise queue.buffering.max.kbytes",
    KafkaError.TOPIC_AUTHORIZATION_FAILED: "Ask for the right to write to it",
}


class LibrdkafkaTransport(Transport):
    chunk_bytes = 64 << 10  # so that messages are still in the cache when they are sent

    def __init__(self, config: ClientConfig, overrides: Mapping[str, str], stopping: threading.Event) -> None:
        self._config = config
        self.settings: dict[str, str] = {**_DEFAULTS, **config.settings, **overrides}
        self.settings["enable.idempotence"] = idempotence(self.settings)
        callbacks = {
            "on_delivery": self._on_delivery_error,
            "delivery.report.only.error": True,
            "error_cb": self._on_client_error,
        }
        self._producer = config.make(Producer, self.settings | callbacks)
        self._last_client_error = ""
        self._error: KafkaError | None = None
        self._queued = self._failed = self._acknowledged = 0
        self._stalls = StallWatch(
            config.brokers, float(self.settings["delivery.timeout.ms"]) / 1000, stopping
        )
        self._in_transaction = False
        self._given_up: Failure | None = None
        self._new_partitions, self._busy = NewPartitions(), BusyShare()

    @property
    def acknowledged(self) -> int:
        return self._acknowledged

    @property
    def failure(self) -> Failure | None:
        if (error := self._error) is None or self._given_up:
            return self._given_up
        causes = [error.str()]
        if error.code() in (KafkaError._MSG_TIMED_OUT, KafkaError._TIMED_OUT) and self._last_client_error:
            causes.append(self._last_client_error)
        cause = "; ".join(plain_cause(each, self._config) for each in causes)
        way_out = _WAYS_OUT.get(error.code(), "Check the broker and the topic")
        return Failure(cause, way_out, fenced=error.code() in _FENCED)

    def warm_up(self, topic: str) -> None:
        from streamgen.formats.encoder import NO_ROWS
        from streamgen.sinks.kafka.byte_lists import as_list

        self._as_list = as_list
        as_list(NO_ROWS)
        with contextlib.suppress(KafkaException):
            self._producer.list_topics(topic, timeout=1)

    def send(self, records: Records) -> None:
        began = time.monotonic()
        values: list[Any] = self._as_list(records.values)
        if records.tombstones is not None:
            for row in np.flatnonzero(records.tombstones).tolist():
                values[row] = None
        nothing = [None] * len(values)
        columns: list[list[Any]] = [
            [records.topic] * len(values),
            values,
            self._as_list(records.keys) if records.keys else nothing,
            records.partitions.tolist(),
        ]
        if records.timestamps is not None:  # the callback and its alias come before it
            columns += [nothing, nothing, records.timestamps.tolist()]
        self._busy.add(began)
        if firsts := self._new_partitions.first_rows(records.topic, records.partitions).tolist():
            self._produce([[column[row] for row in firsts] for column in columns])
            self.flush()
            others = np.isin(np.arange(len(values)), firsts, invert=True).tolist()
            columns = [list(compress(column, others)) for column in columns]
        self._produce(columns)

    def send_one(self, topic: str, partition: int, key: bytes, value: bytes) -> None:
        self._produce([[topic], [value], [key], [partition]])

    def _produce(self, columns: list[list[Any]]) -> None:
        """Each column holds one positional argument of `produce`, so no Python runs for any one message."""
        first, total = 0, len(columns[0])
        while first < total and self._error is None:
            began = time.monotonic()
            cursors = [iter(column[first:] if first else column) for column in columns]
            try:
                deque(starmap(self._producer.produce, zip(*cursors, strict=False)), 0)
                taken = total - first
            except (BufferError, KafkaException) as error:
                taken = total - first - length_hint(cursors[0]) - 1
                if isinstance(error, KafkaException):
                    self._fail(error.args[0])
                elif len(self._producer) == 0:
                    self._fail(KafkaError(KafkaError._QUEUE_FULL, "a message is larger than the whole queue"))
            self._busy.add(began)
            first += taken
            self._queued += taken
            self._serve(self._producer.poll, _POLL_SECONDS if first < total else 0)

    def poll(self) -> None:
        self._serve(self._producer.poll, 0)

    def flush(self) -> None:
        while self._error is None and self._serve(self._producer.flush, _POLL_SECONDS):
            pass

    def give_up(self, failure: Failure) -> None:
        self._given_up = failure
        self._fail(KafkaError(KafkaError._FAIL, failure.cause))

    def lag_advice(self) -> str:
        if self._busy.now() < _MOSTLY:
            return ""
        return "Most of the time goes into the Kafka client; --kafka-client batches is several times faster"

    def abandon(self) -> None:
        self._producer.purge(in_queue=True, in_flight=False, blocking=False)
        self._serve(self._producer.flush, _ABANDONING_SECONDS)
        self._producer.purge(blocking=False)
        self._serve(self._producer.flush, _ABANDONING_SECONDS)

    def release(self) -> None:
        if self._in_transaction:  # or readers would wait for the transaction to time out
            with contextlib.suppress(KafkaException):
                self._producer.abort_transaction(1)
        with contextlib.suppress(KafkaException):
            self._producer.purge(blocking=False)
        del self._producer  # its `close` has no timeout

    def init_transactions(self) -> None:
        self._complete(self._producer.init_transactions)

    def begin_transaction(self) -> None:
        if not self._in_transaction and self._error is None:
            try:
                self._producer.begin_transaction()
                self._in_transaction = True
            except KafkaException as failure:
                self._fail(failure.args[0])

    def commit_transaction(self) -> None:
        self._complete(self._producer.commit_transaction)
        if self._error is None:
            self._in_transaction = False

    def _complete(self, call: Callable[[], object]) -> None:
        """librdkafka advises against a timeout on these calls. So that signals are heard, a thread waits."""
        began, timeout = time.monotonic(), float(self.settings["transaction.timeout.ms"]) / 1000

        def keep_trying() -> None:
            while self._error is None:
                try:
                    call()
                    return
                except KafkaException as failure:
                    if not failure.args[0].retriable() or time.monotonic() - began > timeout:
                        self._fail(failure.args[0])
                    time.sleep(_POLL_SECONDS)

        caller = threading.Thread(target=keep_trying, name="streamgen-transaction", daemon=True)
        caller.start()
        while caller.is_alive() and self._error is None:
            caller.join(_POLL_SECONDS)
            self._check_stall()
        self._stalls.reset()

    def _serve(self, call: Callable[[float], object], seconds: float) -> int:
        """Run the callbacks that are due. Returns the number of messages whose fate is still open."""
        try:
            call(seconds)
        except KafkaException as error:  # a fatal error comes this way, not to the callback
            self._fail(error.args[0])
        still_open = len(self._producer)
        # The length also counts errors that await their callback, so it may be too high but never too low.
        acknowledged = max(self._queued - self._failed - still_open, self._acknowledged)
        if acknowledged > self._acknowledged or not still_open:
            self._stalls.reset()
        else:
            self._check_stall()
        self._acknowledged = acknowledged
        return still_open

    def _check_stall(self) -> None:
        if cause := self._stalls.check():
            self._fail(KafkaError(KafkaError._TIMED_OUT, cause))

    def _fail(self, error: KafkaError) -> None:
        """Keep the first error, unless it is a secondary one and this is its cause."""
        if self._error is None or (
            self._error.code() in _SECONDARY_ERRORS and error.code() not in _SECONDARY_ERRORS
        ):
            self._error = error

    def _on_delivery_error(self, error: KafkaError, _message: object) -> None:
        self._failed += 1
        self._fail(error)

    def _on_client_error(self, error: KafkaError) -> None:
        """librdkafka retries whatever it reports here, but it may explain a later timeout."""
        if error.code() != KafkaError._ALL_BROKERS_DOWN:
            self._last_client_error = error.str()
