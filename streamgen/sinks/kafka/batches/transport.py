"""The transport over aiokafka. The stream's thread fills record batches, and a Sender takes them away."""

import threading
from collections.abc import Mapping

import numpy as np

from streamgen.formats.encoder import NO_ROWS, EncodedRows
from streamgen.kafka.settings import ClientConfig
from streamgen.sinks.kafka.batches.backlog import RecordTooLarge
from streamgen.sinks.kafka.batches.producer import Producer
from streamgen.sinks.kafka.batches.record_batch import checksum
from streamgen.sinks.kafka.batches.sender import POLL_SECONDS, Sender
from streamgen.sinks.kafka.batches.settings import Settings, producer_arguments, read_limits
from streamgen.sinks.kafka.batches.tls import tls_context
from streamgen.sinks.kafka.idempotence import idempotence
from streamgen.sinks.kafka.stalls import StallWatch
from streamgen.sinks.kafka.transport import Failure, Records, Transport

_DEFAULTS = {"partitioner": "murmur2_random", "delivery.timeout.ms": "60000"}


class BatchesTransport(Transport):
    """Making one only checks the settings. It connects in `init_transactions`, or else in `warm_up`."""

    chunk_bytes = 512 << 10

    def __init__(self, config: ClientConfig, overrides: Mapping[str, str], stopping: threading.Event) -> None:
        self._config = config
        self.settings: dict[str, str] = {**_DEFAULTS, **config.settings, **overrides}
        self.settings["enable.idempotence"] = idempotence(self.settings)
        settings = Settings(self.settings, config.source)
        self._limits, arguments = read_limits(settings), producer_arguments(settings)
        arguments["ssl_context"] = tls_context(settings, arguments["security_protocol"])
        settings.refuse_unread()
        self.settings["batch.size"] = str(self._limits.batch_bytes)
        self._transaction_seconds = arguments["transaction_timeout_ms"] / 1000
        self._sender = Sender(
            arguments, self._limits, StallWatch(config.brokers, self._limits.timeout, stopping)
        )
        self._in_transaction = False

    @property
    def acknowledged(self) -> int:
        return self._sender.acknowledged

    @property
    def failure(self) -> Failure | None:
        failure = self._sender.failure
        return failure._replace(cause=self._config.redacted(failure.cause)) if failure else None

    def warm_up(self, topic: str) -> None:
        sender = self._sender
        if not sender.started:
            assert "transactional.id" not in self.settings, (
                "only init_transactions may fence another producer"
            )
            sender.start(self._limits.timeout)
        sender.call(lambda producer: producer.find_leaders(topic), self._limits.timeout)
        checksum(NO_ROWS.data)
        with sender.changed:
            sender.backlog.warm_up()

    def send(self, records: Records) -> None:
        sender, backlog = self._sender, self._sender.backlog
        row, rows = 0, len(records.values.bounds) - 1
        with sender.changed:
            while row < rows and sender.failure is None:
                opened = backlog.opened
                try:
                    row = backlog.append(records, row)
                except RecordTooLarge as error:
                    return sender.fail(error)
                if backlog.opened > opened:
                    sender.wake()
                if row < rows:
                    sender.hurry()
                    sender.changed.wait(POLL_SECONDS)

    def send_one(self, topic: str, partition: int, key: bytes, value: bytes) -> None:
        self.send(Records(topic, _one_row(value), _one_row(key), np.array([partition], np.int64), None))

    def poll(self) -> None:
        if not self._limits.always_lingers:
            self._sender.hurry()

    def flush(self) -> None:
        sender = self._sender
        sender.hurry()
        with sender.changed:
            while sender.backlog and sender.failure is None:
                sender.changed.wait(POLL_SECONDS)

    def give_up(self, failure: Failure) -> None:
        self._sender.fail(failure)

    def abandon(self) -> None:
        self._sender.abandon()

    def release(self) -> None:
        self._sender.close()

    def init_transactions(self) -> None:
        self._sender.start(self._transaction_seconds)

    def begin_transaction(self) -> None:
        if not self._in_transaction:
            self._in_transaction = True
            self._sender.call(Producer.begin_transaction, self._transaction_seconds)

    def commit_transaction(self) -> None:
        self.flush()  # aiokafka would commit even after a batch had failed; `call` will not
        self._sender.call(Producer.commit_transaction, self._transaction_seconds)
        self._in_transaction = False


def _one_row(data: bytes) -> EncodedRows:
    padded = np.concatenate([np.frombuffer(data, np.uint8), NO_ROWS.data])  # kernels read past the end
    return EncodedRows(padded, np.array([0, len(data)], np.int64))
