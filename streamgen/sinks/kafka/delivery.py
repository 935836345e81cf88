"""A producer that waits for room, and knows the fate of every message."""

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

from streamgen.sinks.kafka.cluster import plain_cause
from streamgen.sinks.kafka.config import ClientConfig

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
_SETTLING_SECONDS = 2

_KNOCK_ON = (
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


class Delivery:
    """After the first failure nothing more is sent. No method raises for it: `failure` holds it."""

    def __init__(self, config: ClientConfig, overrides: Mapping[str, str], stopping: threading.Event) -> None:
        self._config, self._stopping = config, stopping
        self.settings = {**_DEFAULTS, **config.settings, **overrides}
        self.settings["enable.idempotence"] = self._idempotence()
        callbacks = {
            "on_delivery": self._refused,
            "delivery.report.only.error": True,
            "error_cb": self._noted,
        }
        self._producer = config.make(Producer, self.settings | callbacks)
        self._last_trouble = ""
        self.failure: KafkaError | None = None
        self._queued = self._failed = self._acknowledged = 0
        self._stalled_since: float | None = None
        self._stopped_at: float | None = None
        self._warned = False

    @property
    def delivered(self) -> int:
        return self._acknowledged

    def warm_up(self, topic: str) -> None:
        """Find the partitions' leaders now, so that the first event does not wait for that."""
        with contextlib.suppress(KafkaException):
            self._producer.list_topics(topic, timeout=1)

    def send(self, columns: list[list[Any]]) -> None:
        """Each column holds one argument of `produce`, for every message."""
        first, total = 0, len(columns[0])
        while first < total and self.failure is None:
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
            self.poll(_POLL_SECONDS if first < total else 0)

    def poll(self, seconds: float = 0) -> None:
        self._serve(self._producer.poll, seconds)

    def flush(self) -> None:
        while self.failure is None and self._serve(self._producer.flush, _POLL_SECONDS):
            pass

    def settle(self) -> str:
        """After a failure: give up on what is left, so that `delivered` is final, and say what happened."""
        self._producer.purge(in_queue=True, in_flight=False, blocking=False)
        self._serve(self._producer.flush, _SETTLING_SECONDS)
        self._producer.purge(blocking=False)
        self._serve(self._producer.flush, _SETTLING_SECONDS)
        assert self.failure is not None
        return self._explained(self.failure)

    def release(self) -> None:
        with contextlib.suppress(KafkaException):
            self._producer.purge(blocking=False)
        del self._producer  # its `close` has no timeout

    def _explained(self, failure: KafkaError) -> str:
        way_out = _WAYS_OUT.get(failure.code(), "Check the broker and the topic")
        causes = [failure.str()]
        if failure.code() in (KafkaError._MSG_TIMED_OUT, KafkaError._TIMED_OUT) and self._last_trouble:
            causes.append(self._last_trouble)
        return "; ".join(plain_cause(cause, self._config) for cause in causes) + f".\n{way_out}"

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
            self._bear_with(self._stalled_since)
        self._acknowledged = acknowledged
        return still_open

    def _bear_with(self, stalled_since: float) -> None:
        """The cluster has been silent since then: say so once, and do not keep a stopping run for ever."""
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
        """The first error stands, unless it only follows from another that is still to be heard of."""
        if self.failure is None or (self.failure.code() in _KNOCK_ON and error.code() not in _KNOCK_ON):
            self.failure = error

    def _refused(self, error: KafkaError, _message: object) -> None:
        self._failed += 1
        self._fail(error)

    def _noted(self, error: KafkaError) -> None:
        """librdkafka retries whatever it reports here, but it may explain a later timeout."""
        if error.code() != KafkaError._ALL_BROKERS_DOWN:
            self._last_trouble = error.str()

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
