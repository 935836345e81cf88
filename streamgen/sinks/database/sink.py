"""Events to a graph database, with the latency of each.

An edge's id picks its lane, and a lane commits in order. So a delete never overtakes its add, and a
duplicate never races its original. A typed graph's edges depend on its nodes too, so it has a single lane,
which spreads each step of its work over all the connections.
"""

import logging
import threading
import time
from collections.abc import Callable
from typing import NotRequired, TypedDict, cast

import numpy as np

from streamgen.core import units
from streamgen.core.errors import RunError, UsageError
from streamgen.core.events import Doubles, EdgeBatch
from streamgen.core.recorder import WRITE, Results
from streamgen.formats.graph_names import graph_tables
from streamgen.sinks.base import CommitPoint, Sink, SinkContext, StreamStart, due_now
from streamgen.sinks.database.connection import Database, DatabaseError, UnknownOutcomeError
from streamgen.sinks.database.lane import Committer, Lane
from streamgen.sinks.database.options import DatabaseOptions
from streamgen.sinks.database.ordering import DeletedNodes
from streamgen.sinks.database.statements import BuiltInScript
from streamgen.sinks.database.user_script import UserScript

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
    def __init__(self, database: Database, options: DatabaseOptions, context: SinkContext) -> None:
        self.database, self._options, self._context = database, options, context
        self._script = (
            UserScript(options, context.fields, context.types)
            if options.cypher
            else BuiltInScript(graph_tables(options.names, context.fields, context.types), database.dialect)
        )
        database.check(self._script, context)
        if context.types and context.shard and context.shard.of > 1:
            raise UsageError(
                "--shard: the shards of a typed graph could not keep its nodes and edges in order in one database; "
                "run one process, with --concurrency"
            )
        self.largest_write = options.transaction_size * options.concurrency
        self._committers: list[Committer] = []
        self._lanes: list[Lane] = []
        self._stopped = threading.Event()
        self._deadlines: Callable[[EdgeBatch], Doubles] = due_now
        self._written = 0
        self._began = self._released = 0.0
        self._in_outage = False

    def connect(self) -> None:
        self.database.connect()
        self._refuse_other_nodes()
        # Not left to `begin`: an index can take minutes to fill, and "now" has been read by then.
        self.database.prepare(self._script)
        while len(self._committers) < self._options.concurrency:
            connection, size = self.database.connection(), self._options.transaction_size
            self._committers.append(Committer(connection, self._script, size, self._stopped))

    def begin(self, start: StreamStart) -> None:
        context, self._deadlines = self._context, start.deadlines
        keys, due = np.array((start.resumed or {}).get("deleted_nodes", [[], []]), np.int64)
        deleted = DeletedNodes(round(context.lateness * 1e6), keys, due)
        for committers in [self._committers] if context.types else [[each] for each in self._committers]:
            lane = Lane(
                committers, deleted, context.recorder.attempts(WRITE), context.observer, self._stopped
            )
            self._lanes.append(lane)
            lane.start()
        self._began = time.monotonic()

    def write(self, batch: EdgeBatch) -> None:
        deadlines, owners = self._deadlines(batch), batch.id % len(self._lanes)
        first, self._written = self._written, self._written + len(batch)
        # All are queued before any wait, so that the recorder knows of every event that is late.
        for number in set(owners.tolist()):
            share = np.flatnonzero(owners == number)
            self._lanes[number].add(batch.take(share), first + share, deadlines[share])
        self._check()
        for lane in self._lanes:
            while not lane.has_room(_POLL_SECONDS):
                self._check()

    def idle(self) -> None:
        self._check()

    def commit(self, progress: str) -> CommitPoint:
        """Waits only at the end of a run: emptying the lanes would leave a gap in the load."""
        if self._context.stopping.is_set():
            self.close()
        uncommitted, deleted = self._progress()
        state = {"deleted_nodes": [deleted.keys.tolist(), deleted.due.tolist()]} if len(deleted.keys) else {}
        return CommitPoint(uncommitted, state)

    def unacknowledged(self) -> int:
        """Counted from the oldest event that is not committed, though other lanes may be past it."""
        return self._progress()[0] if self._lanes else 0

    def close(self) -> None:
        for lane in self._lanes:
            while not lane.drained(_POLL_SECONDS):
                self._check()

    def release(self) -> None:
        self._released = time.monotonic()
        self._stopped.set()
        for lane in self._lanes:
            lane.wake()
        if self.database.embedded:  # its file must be whole and unlocked when the run returns
            self.database.close()
            return
        closer = threading.Thread(target=self._disconnect, daemon=True)
        closer.start()
        closer.join(_RELEASE_SECONDS)

    def figures(self) -> DatabaseFigures:
        writes = self._writes()
        seconds = self._last_commit - self._began
        figures = {
            "committed": writes.succeeded,
            "unacknowledged": self._written - writes.succeeded,
            "transactions": sum(each.transactions for each in self._committers),
            "retries": sum(each.retries for each in self._committers),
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
            for name, seconds in self._writes().latencies.summary().items()
        )
        return [
            f"committed {figures['committed']:,} events in {figures['transactions']:,} transactions, "
            f"{rate:,.{0 if rate >= 100 else 2}f} events/s, {figures['retries']:,} retries",
            f"latency from due to committed: {latencies}",
        ]

    def _progress(self) -> tuple[int, DeletedNodes]:
        """The events since the last point with all before it committed, and the nodes lately deleted there."""
        written, reached = self._written, [lane.progress() for lane in self._lanes]
        return written - min([written, *(at for at, _ in reached if at is not None)]), reached[0][1]

    def _writes(self) -> Results:
        """Events that are not committed count with the time that they have waited."""
        return self._context.recorder.total(WRITE, self._released or time.monotonic())

    @property
    def _last_commit(self) -> float:
        return max((each.last_commit for each in self._committers), default=0.0)

    def _refuse_other_nodes(self) -> None:
        """A typed stream sets and deletes nodes by id, which would damage those that are not its own."""
        context = self._context
        if not context.types or context.resuming or context.after or self._options.cypher:
            return
        for table in self._script.tables:
            if table.ends is None and self.database.holds(table):
                raise UsageError(
                    f"--to {self.database.url}: it already holds {table.name} nodes, which this stream would change. "
                    "Use an empty database, or carry on from them with --after or --checkpoint"
                )

    def _check(self) -> None:
        errors = [error for each in self._committers if (error := each.last_error)]
        outage = next((error for error in errors if error.connection_lost), None)
        if outage and not self._in_outage:
            log.warning("lost the connection to %s (%s); retrying", self.database.url, outage)
        self._in_outage = outage is not None
        if reason := self._failure() or self._reason_to_give_up(outage, errors):
            committed = self._context.recorder.total(WRITE).succeeded
            raise RunError(
                f"{self.database.url}: {reason}\n"
                f"{committed:,} events were committed, and {self._written - committed:,} not acknowledged"
            )

    def _failure(self) -> str | None:
        for failure in [each.failure for each in self._committers] + [lane.failure for lane in self._lanes]:
            if isinstance(failure, UnknownOutcomeError):
                return "the connection broke during a commit, which is not repeated since --cypher might apply it twice"
            if isinstance(failure, DatabaseError):
                return str(failure)
            if failure:
                raise failure
        return None

    def _reason_to_give_up(self, outage: DatabaseError | None, errors: list[DatabaseError]) -> str | None:
        if outage and self._context.stopping.is_set():
            return f"interrupted while the database is unreachable ({outage})"
        # A lane may wait long for the locks of others, which is no fault while those commit.
        busy = [since for lane in self._lanes if (since := lane.busy_since) is not None]
        timeout = self._options.bolt_timeout
        if busy and time.monotonic() - max(min(busy), self._last_commit) > timeout:
            why = errors[0] if errors else "no answer"
            return f"nothing was committed within --bolt-timeout {units.plain_number(timeout)}s: {why}"
        return None

    def _disconnect(self) -> None:
        """A connection may not be closed while a thread is using it."""
        for lane in self._lanes:
            lane.join()
        for committer in self._committers:
            committer.connection.close()
        self.database.close()
