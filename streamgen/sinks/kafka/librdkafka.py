"""The transport over confluent-kafka, which takes one call for each message."""

import contextlib
import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from itertools import starmap
from operator import length_hint
from typing import Any

from confluent_kafka import KafkaError, KafkaException, Producer

from streamgen.kafka.cluster import plain_cause
from streamgen.kafka.settings import ClientConfig
from streamgen.sinks.kafka.transport import Failure, Records, Transport

log = logging.getLogger(__name__)

_DEFAULTS = {
    "partitioner": "murmur2_random",
    "delivery.timeout.ms": "60000",
    "reconnect.backoff.max.ms": "1000",
    "queue.buffering.max.kbytes": "65536",
}
_POLL_SECONDS = 0.05
# How long to wait without an acknowledgement: before a warning, after a signal, and after a failure.
_SILENT_SECONDS = 4
_DRAINING_SECONDS = 10
_ABANDONING_SECONDS = 2

_FENCED = (KafkaError._FENCED, KafkaError.PRODUCER_FENCED, KafkaError.INVALID_PRODUCER_EPOCH)
_ANY_PARTITION = -1
# These only follow from another error, which may be reported after them.
_SECONDARY_ERRORS = (
    KafkaError._FATAL,
    KafkaError._STATE,
    KafkaError._PURGE_QUEUE,
    KafkaError._PURGE_INFLIGHT,
    KafkaError._INVALID_DIFFERENT_RECORD,
)
_WAYS_OUT = {
    KafkaError._MSG_TIMED_OUT: "Check the broker, or wait longer with -X delivery.timeout.ms",
    KafkaError.MSG_SIZE_TOO_LARGE: "Shorten the record, or raise message.max.bytes here and on the topic",
    KafkaError.INVALID_TIMESTAMP: "The topic limits record times; use --record-time send",
    KafkaError.INVALID_RECORD: "Check the topic's message.timestamp.after.max.ms and cleanup.policy",
    KafkaError._QUEUE_FULL: "Raise queue.buffering.max.kbytes",
    KafkaError.TOPIC_AUTHORIZATION_FAILED: "Ask for the right to write to it",
}


class LibrdkafkaTransport(Transport):
    chunk_bytes = 64 << 10  # so that messages are still in the cache when they are sent

    def __init__(self, config: ClientConfig, overrides: Mapping[str, str], stopping: threading.Event) -> None:
        self._config, self._stopping = config, stopping
        self.settings: dict[str, str] = {**_DEFAULTS, **config.settings, **overrides}
        self.settings["enable.idempotence"] = self._idempotence()
        callbacks = {
            "on_delivery": self._on_delivery_error,
            "delivery.report.only.error": True,
            "error_cb": self._on_client_error,
        }
        self._producer = config.make(Producer, self.settings | callbacks)
        self._last_client_error = ""
        self._error: KafkaError | None = None
        self._queued = self._failed = self._acknowledged = 0
        self._stalled_since: float | None = None
        self._stopped_at: float | None = None
        self._warned = self._in_transaction = False

    @property
    def acknowledged(self) -> int:
        return self._acknowledged

    @property
    def failure(self) -> Failure | None:
        if (error := self._error) is None:
            return None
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
        values = self._as_list(records.values)
        nothing = [None] * len(values)
        columns: list[list[Any]] = [
            [records.topic] * len(values),
            values,
            self._as_list(records.keys) if records.keys else nothing,
            [_ANY_PARTITION] * len(values) if records.partitions is None else records.partitions.tolist(),
        ]
        if records.timestamps is not None:  # the callback and its alias come before it
            columns += [nothing, nothing, records.timestamps.tolist()]
        self._produce(columns)

    def send_one(self, topic: str, partition: int, key: bytes, value: bytes) -> None:
        self._produce([[topic], [value], [key], [partition]])

    def _produce(self, columns: list[list[Any]]) -> None:
        """Each column holds one positional argument of `produce`, so no Python runs for any one message."""
        first, total = 0, len(columns[0])
        while first < total and self._error is None:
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
            first += taken
            self._queued += taken
            self._serve(self._producer.poll, _POLL_SECONDS if first < total else 0)

    def poll(self) -> None:
        self._serve(self._producer.poll, 0)

    def flush(self) -> None:
        while self._error is None and self._serve(self._producer.flush, _POLL_SECONDS):
            pass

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
            self._check_stall(began)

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
            self._stalled_since, self._warned = None, False
        else:
            self._stalled_since = self._stalled_since or time.monotonic()
            self._check_stall(self._stalled_since)
        self._acknowledged = acknowledged
        return still_open

    def _check_stall(self, stalled_since: float) -> None:
        """Warn once of a silent cluster. After a signal, give up on it in the end."""
        now = time.monotonic()
        if now - stalled_since > _SILENT_SECONDS and not self._warned:
            self._warned = True
            seconds = float(self.settings["delivery.timeout.ms"]) / 1000
            limit = f"for {seconds:g} s" if seconds else "until it does"
            log.warning(
                f"Kafka at {self._config.brokers} does not answer; events are held and retried {limit}"
            )
        if self._stopping.is_set():
            self._stopped_at = self._stopped_at or now
            if now - max(stalled_since, self._stopped_at) > _DRAINING_SECONDS:
                self._fail(
                    KafkaError(KafkaError._TIMED_OUT, f"no answer in {_DRAINING_SECONDS} s of draining")
                )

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

    def _idempotence(self) -> str:
        """As in Java: on, unless another setting rules it out."""
        settings = self.settings
        in_flight = settings.get("max.in.flight.requests.per.connection", "")
        rules_out = {
            "acks": settings.get("acks", "all").lower() not in ("all", "-1"),
            "retries": settings.get("retries") == "0",
            "max.in.flight.requests.per.connection": in_flight.isdigit() and int(in_flight) > 5,
        }
        obstacle = next((key for key, applies in rules_out.items() if applies), None)
        if obstacle and not {"enable.idempotence", "transactional.id"} & settings.keys():
            log.warning(
                f"{obstacle}={settings[obstacle]} turns idempotence off: events may be lost or repeated"
            )
            return "false"
        return settings.get("enable.idempotence", "true")
