"""--to bolt://HOST:PORT: a graph database under load.

An edge's id picks its lane, and a lane commits in order. So a delete never overtakes its add, and a
duplicate never races its original.
"""

import logging
import threading
import time
from collections.abc import Callable
from typing import Any

from streamgen import units
from streamgen.errors import RunError, require
from streamgen.events import Doubles, EdgeBatch
from streamgen.sinks.base import Beginning, Mark, Sink, SinkContext, due_now
from streamgen.sinks.bolt.latency import Latencies
from streamgen.sinks.bolt.options import BoltOptions
from streamgen.sinks.bolt.statements import make_script

require("neo4j", "bolt", "--to bolt://")

from neo4j.exceptions import DriverError, IncompleteCommit, Neo4jError  # noqa: E402

from streamgen.sinks.bolt.database import Database, reason  # noqa: E402
from streamgen.sinks.bolt.lane import Lane  # noqa: E402

log = logging.getLogger(__name__)

_LOOK_SECONDS = 0.05
_RELEASE_SECONDS = 1.0


class BoltSink(Sink):
    # A commit empties every lane, which is a gap in the load.
    commit_interval = 2.0

    def __init__(self, url: str, options: BoltOptions, context: SinkContext) -> None:
        self._options, self._stopping = options, context.stopping
        self._database = Database(url, options)
        self._script = make_script(options, context.fields)
        self._latencies = Latencies()
        self._lanes = [
            Lane(self._database, self._script, options, self._latencies) for _ in range(options.concurrency)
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

    def begin(self, beginning: Beginning) -> None:
        self._deadlines = beginning.deadlines
        for lane in self._lanes:
            lane.start()
        self._began = time.monotonic()

    def write(self, batch: EdgeBatch) -> None:
        self._written += len(batch)
        self._check()
        deadlines, owners = self._deadlines(batch), batch.id % len(self._lanes)
        for number in set(owners.tolist()):
            share = owners == number
            while not self._lanes[number].offer(batch.take(share), deadlines[share], _LOOK_SECONDS):
                self._check()

    def idle(self) -> None:
        self._check()

    def commit(self, progress: str) -> Mark:
        self.close()
        return Mark()

    def close(self) -> None:
        for lane in self._lanes:
            while not lane.drained(_LOOK_SECONDS):
                self._check()

    def release(self) -> None:
        for lane in self._lanes:
            lane.stop()
        closer = threading.Thread(target=self._disconnect, daemon=True)
        closer.start()
        closer.join(_RELEASE_SECONDS)

    def report(self) -> dict[str, Any]:
        committed = self._latencies.count
        seconds = self._last_commit - self._began
        return {
            "committed": committed,
            "unacknowledged": self._written - committed,
            "transactions": sum(lane.transactions for lane in self._lanes),
            "retries": sum(lane.retries for lane in self._lanes),
            "events_per_second": committed / seconds if seconds > 0 else 0.0,
        } | {f"latency_{name}_seconds": value for name, value in self._latencies.summary().items()}

    def remarks(self) -> list[str]:
        report = self.report()
        if not report["committed"]:
            return []
        rate = report["events_per_second"]
        latencies = ", ".join(
            f"{name.replace('999', '99.9')} {seconds * 1000:,.1f} ms"
            for name, seconds in self._latencies.summary().items()
        )
        return [
            f"committed {report['committed']:,} events in {report['transactions']:,} transactions, "
            f"{rate:,.{0 if rate >= 100 else 2}f} events/s, {report['retries']:,} retries",
            f"latency from due to committed: {latencies}",
        ]

    @property
    def _last_commit(self) -> float:
        return max(lane.last_commit for lane in self._lanes)

    def _check(self) -> None:
        outage = next((each for lane in self._lanes if isinstance(each := lane.setback, DriverError)), None)
        if outage and not self._in_outage:
            log.warning("lost the connection to %s (%s); retrying", self._database.url, reason(outage))
        self._in_outage = outage is not None
        for lane in self._lanes:
            if trouble := self._trouble(lane):
                committed = self._latencies.count
                raise RunError(
                    f"{self._database.url}: {trouble}\n"
                    f"{committed:,} events were committed, and {self._written - committed:,} not acknowledged"
                )

    def _trouble(self, lane: Lane) -> str | None:
        failure, setback, since = lane.failure, lane.setback, lane.busy_since
        if isinstance(failure, IncompleteCommit):
            return "the connection broke during a commit, which is not repeated since --cypher might apply it twice"
        if isinstance(failure, DriverError | Neo4jError):
            return reason(failure)
        if failure:
            raise failure
        if isinstance(setback, DriverError) and self._stopping.is_set():
            return f"interrupted while the database is unreachable ({reason(setback)})"
        # A lane may wait long for the locks of others, which is no fault while those commit.
        timeout = self._options.bolt_timeout
        if since is not None and time.monotonic() - max(since, self._last_commit) > timeout:
            why = reason(setback) if setback else "no answer"
            return f"nothing was committed within --bolt-timeout {units.plain_number(timeout)}s: {why}"
        return None

    def _disconnect(self) -> None:
        """The driver may not be closed while a thread is using it."""
        for lane in self._lanes:
            if lane.is_alive():
                lane.join()
        self._database.close()
