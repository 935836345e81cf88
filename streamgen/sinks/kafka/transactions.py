"""--exactly-once: events, and the progress that they amount to, are committed together or not at all."""

import logging
import re

from streamgen.core.errors import RunError, StreamgenError, UnreachableError, UsageError
from streamgen.kafka.address import LONGEST_TOPIC
from streamgen.kafka.cluster import Cluster
from streamgen.kafka.settings import ClientConfig
from streamgen.sinks.base import Shard, SinkContext
from streamgen.sinks.kafka.marks import Marks, still_there
from streamgen.sinks.kafka.progress_topic import SUFFIX, Entry, ProgressTopic
from streamgen.sinks.kafka.routes import WHOLE_STREAM
from streamgen.sinks.kafka.transport import Failure, Transport

log = logging.getLogger(__name__)

_TRANSACTION_MS = 60_000
# librdkafka takes no shorter timeout, and by default a broker takes no longer one.
_SHORTEST_MS, _LONGEST_MS = 1000, 900_000


def transactional_settings(topic: str, config: ClientConfig, shard: Shard) -> dict[str, str]:
    """What a producer that writes this topic in transactions must set."""
    if len(topic + SUFFIX) > LONGEST_TOPIC:
        longest = LONGEST_TOPIC - len(SUFFIX)
        raise UsageError(f"--exactly-once: the topic's name may have at most {longest} characters")
    given = {key: int(float(value)) for key, value in config.settings.items() if key.endswith(".timeout.ms")}
    delivery = given.get("delivery.timeout.ms", given.get("transaction.timeout.ms", _TRANSACTION_MS))
    # A delivery timeout of 0 means none.
    fitting = min(max(delivery or _LONGEST_MS, _SHORTEST_MS), _LONGEST_MS)
    transaction = given.get("transaction.timeout.ms", fitting)
    if "delivery.timeout.ms" in given and not 0 < delivery <= transaction:
        log.warning(
            f"delivery.timeout.ms={delivery}: with --exactly-once, a message waits no longer than its "
            f"transaction, {transaction} ms (-X transaction.timeout.ms)"
        )
    name = config.settings.get("transactional.id", f"streamgen-{topic}")
    return {
        "transactional.id": name if shard == WHOLE_STREAM else f"{name}/{shard.number}",
        "transaction.timeout.ms": str(transaction),
        "delivery.timeout.ms": str(min(delivery or transaction, transaction)),
    }


class Transactions:
    """Reads the stored progress at the start, and adds the new progress to each transaction."""

    def __init__(self, topic: str, context: SinkContext, cluster: Cluster, progress: ProgressTopic) -> None:
        self._topic, self._context, self._cluster, self._progress = topic, context, cluster, progress
        self._shard = context.shard or WHOLE_STREAM
        # What this shard committed last, and what any shard did, if their topics are still there.
        self._own: Entry | None = None
        self._latest: Entry | None = None
        self._starts_afresh = False

    @property
    def earlier_marks(self) -> Marks:
        """The topics as the stream's earlier runs, or its other shards, found them."""
        entry = self._own or self._latest
        return entry.marks if entry else {}

    def take_over(self, transport: Transport) -> str | None:
        """Fence any other producer of this shard, and return the progress that it committed last."""
        if self._progress.exists():
            self._progress.check_keeps_records()
        if checkpoint := self._read(wait_for_open=False):
            self._context.check_progress(checkpoint)  # a wrong command must not stop a healthy producer
        self._fence(transport)
        checkpoint = self._read(wait_for_open=True)
        if self._starts_afresh:
            log.warning(
                f"the topic {self._topic} was deleted since the last run, so the stream starts afresh"
            )
        return checkpoint

    def fence_again(self, transport: Transport) -> None:
        """For a transport that replaces the one that took over."""
        self._fence(transport)
        self._check_unchanged()

    def attach(self, transport: Transport, marks: Marks) -> None:
        """Once the topics exist. A new stream stakes its claim to them before it sends any event."""
        self._progress.prepare(list(marks))
        transport.warm_up(self._progress.name)
        if self._own and self._own.checkpoint:
            return
        self._check_unchanged()
        occupied = next((topic for topic, mark in marks.items() if mark.messages), None)
        if occupied and self._own is None:
            if self._progress.has_lost_records():
                raise UsageError(
                    f"--exactly-once: Kafka has deleted records of {self._progress.name}, so it is not known "
                    f"how far {occupied} has got.\nDelete both topics to start again"
                )
            log.warning(f"the topic {occupied} already holds messages; this stream is added after them")
        self.commit(transport, "", marks)

    def commit(self, transport: Transport, checkpoint: str, marks: Marks) -> None:
        entry = Entry(checkpoint, self._shard, marks)
        transport.begin_transaction()
        transport.send_one(self._progress.name, 0, entry.key, entry.value)
        transport.flush()
        transport.commit_transaction()

    def _fence(self, transport: Transport) -> None:
        transport.init_transactions()
        if failure := transport.failure:
            raise _not_started(failure, transport)

    def _check_unchanged(self) -> None:
        taken_over = (self._own.checkpoint or None) if self._own else None
        if self._read(wait_for_open=True) != taken_over:
            raise RunError(
                f"--exactly-once: another producer has just written to {self._topic}; "
                "repeat the command to take over from it"
            )

    def _read(self, wait_for_open: bool) -> str | None:
        """This shard's last checkpoint."""
        exists = self._progress.exists()
        latest, own = self._progress.read(self._shard, wait_for_open) if exists else (None, None)
        self._latest = self._if_current(latest)
        if self._latest and (shards := self._latest.shard.of) != self._shard.of:
            sent = f"in {shards} shards" if shards > 1 else "without --shard"
            raise UsageError(
                f"--exactly-once: the stream in {self._topic} was begun {sent}, and can be carried on only so. "
                "Repeat the first command, or name a new topic"
            )
        if self._latest and self._latest.checkpoint and self._latest.shard != self._shard:
            self._context.check_other_shard(self._latest.checkpoint)
        self._own = self._latest if own == latest else self._if_current(own)
        self._starts_afresh = bool((own and not self._own) or (latest and not self._latest))
        return (self._own.checkpoint or None) if self._own else None

    def _if_current(self, entry: Entry | None) -> Entry | None:
        return entry if entry and still_there(self._cluster, entry.marks, entry.shard) else None


def _not_started(failure: Failure, transport: Transport) -> StreamgenError:
    reason = f"--exactly-once: Kafka would not start transactions: {failure.cause}.\n"
    if re.search("timeout is larger|invalid transaction timeout", failure.cause, re.IGNORECASE):
        return UsageError(
            f"{reason}Lower -X transaction.timeout.ms from {transport.settings['transaction.timeout.ms']} "
            "to the brokers' transaction.max.timeout.ms"
        )
    if re.search("authoriz|authenticat", failure.cause, re.IGNORECASE):
        name = transport.settings["transactional.id"]
        return RunError(f"{reason}It takes the right to the transactional id {name}")
    return UnreachableError(f"{reason}It takes as many brokers as transaction.state.log.replication.factor")
