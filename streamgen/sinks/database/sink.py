"""Events to a graph database, with the latency of each.

An edge's id picks its lane, and a lane commits in order. So a delete never overtakes its add, and a
duplicate never races its original.
"""

import logging
import threading
import time
from collections.abc import Callable
from typing import NotRequired, TypedDict, cast

from streamgen.core import units
from streamgen.core.errors import RunError
from streamgen.core.events import Doubles, EdgeBatch
from streamgen.core.recorder import WRITE
from streamgen.sinks.base import CommitPoint, Sink, SinkContext, StreamStart, due_now
from streamgen.sinks.database.connection import Database, DatabaseError, UnknownOutcomeError
from streamgen.sinks.database.lane import Lane
from streamgen.sinks.database.options import DatabaseOptions
from streamgen.sinks.database.statements import make_script

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.05
_RELEASE_SECONDS = 1.0


class DatabaseFigures(TypedDict):
    committed: int
    unacknowledged: int
    transactions: int
    retries: int
    events_per_second: float
    latency_p50_seconds: NotRequired[float]
    latency_p99_seconds: NotRequired[float]
    latency_p999_seconds: NotRequired[float]
    latency_max_seconds: NotRequired[float]


class DatabaseSink(Sink):
    # A commit empties every lane, which is a gap in the load.
    commit_interval = 2.0

    def __init__(self, database: Database, options: DatabaseOptions, context: SinkContext) -> None:
        self._options, self._stopping = options, context.stopping
        self._database, self._recorder = database, context.recorder
        self._script = make_script(options, context.fields, database.dialect)
        self._lanes = [
            Lane(self._database, self._script, options, context.recorder.attempts(WRITE), context.observer)
            for _ in range(options.concurrency)
        ]
        self._deadlines: Callable[[EdgeBatch], Doubles] = due_now
        self.largest_write = options.transaction_size * options.concurrency
        self._written = 0
        self._began = 0.0
        self._in_outage = False

    def connect(self) -> None:
        self._database.connect()
        # Not left to `begin`: an index can take minutes to fill, and "now" has been read by then.
        self._database.prepare(self._script)

    def begin(self, start: StreamStart) -> None:
        self._deadlines = start.deadlines
        for lane in self._lanes:
            lane.start()
        self._began = time.monotonic()

    def write(self, batch: EdgeBatch) -> None:
        self._written += len(batch)
        self._check()
        deadlines, owners = self._deadlines(batch), batch.id % len(self._lanes)
        for number in set(owners.tolist()):
            share = owners == number
            while not self._lanes[number].offer(batch.take(share), deadlines[share], _POLL_SECONDS):
                self._check()

    def idle(self) -> None:
        self._check()

    def commit(self, progress: str) -> CommitPoint:
        self.close()
        return CommitPoint()

    def close(self) -> None:
        for lane in self._lanes:
            while not lane.drained(_POLL_SECONDS):
                self._check()

    def release(self) -> None:
        for lane in self._lanes:
            lane.stop()
        closer = threading.Thread(target=self._disconnect, daemon=True)
        closer.start()
        closer.join(_RELEASE_SECONDS)

    def figures(self) -> DatabaseFigures:
        writes = self._recorder.total(WRITE)
        seconds = self._last_commit - self._began
        figures = {
            "committed": writes.succeeded,
            "unacknowledged": self._written - writes.succeeded,
            "transactions": sum(lane.transactions for lane in self._lanes),
            "retries": sum(lane.retries for lane in self._lanes),
            "events_per_second": writes.succeeded / seconds if seconds > 0 else 0.0,
        } | {f"latency_{name}_seconds": value for name, value in writes.latencies.summary().items()}
        return cast(DatabaseFigures, figures)

    def summary_lines(self) -> list[str]:
        figures = self.figures()
        if not figures["committed"]:
            return []
        rate = figures["events_per_second"]
        latencies = ", ".join(
            f"{name.replace('999', '99.9')} {seconds * 1000:,.1f} ms"
            for name, seconds in self._recorder.total(WRITE).latencies.summary().items()
        )
        return [
            f"committed {figures['committed']:,} events in {figures['transactions']:,} transactions, "
            f"{rate:,.{0 if rate >= 100 else 2}f} events/s, {figures['retries']:,} retries",
            f"latency from due to committed: {latencies}",
        ]

    @property
    def _last_commit(self) -> float:
        return max(lane.last_commit for lane in self._lanes)

    def _check(self) -> None:
        outage = next(
            (each for lane in self._lanes if (each := lane.last_error) and each.connection_lost), None
        )
        if outage and not self._in_outage:
            log.warning("lost the connection to %s (%s); retrying", self._database.url, outage)
        self._in_outage = outage is not None
        for lane in self._lanes:
            if reason := self._reason_to_fail(lane):
                committed = self._recorder.total(WRITE).succeeded
                raise RunError(
                    f"{self._database.url}: {reason}\n"
                    f"{committed:,} events were committed, and {self._written - committed:,} not acknowledged"
                )

    def _reason_to_fail(self, lane: Lane) -> str | None:
        failure, last_error, since = lane.failure, lane.last_error, lane.busy_since
        if isinstance(failure, UnknownOutcomeError):
            return "the connection broke during a commit, which is not repeated since --cypher might apply it twice"
        if isinstance(failure, DatabaseError):
            return str(failure)
        if failure:
            raise failure
        if last_error and last_error.connection_lost and self._stopping.is_set():
            return f"interrupted while the database is unreachable ({last_error})"
        # A lane may wait long for the locks of others, which is no fault while those commit.
        timeout = self._options.bolt_timeout
        if since is not None and time.monotonic() - max(since, self._last_commit) > timeout:
            why = last_error or "no answer"
            return f"nothing was committed within --bolt-timeout {units.plain_number(timeout)}s: {why}"
        return None

    def _disconnect(self) -> None:
        """The driver may not be closed while a thread is using it."""
        for lane in self._lanes:
            if lane.is_alive():
                lane.join()
        self._database.close()
