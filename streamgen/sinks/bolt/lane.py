"""One thread that commits its share of the events, in order."""

import random
import threading
import time
from collections import deque
from collections.abc import Sequence

import neo4j
import numpy as np
from neo4j.exceptions import DriverError, IncompleteCommit, Neo4jError

from streamgen.events import Doubles, EdgeBatch
from streamgen.sinks.bolt.database import Database
from streamgen.sinks.bolt.latency import Latencies
from streamgen.sinks.bolt.options import BoltOptions
from streamgen.sinks.bolt.statements import Parameters, Script

_FIRST_PAUSE, _LONGEST_PAUSE = 0.005, 0.5  # seconds before a retry


class Lane(threading.Thread):
    """It retries until it is stopped: the sink watches `busy_since`, and decides when to give up."""

    def __init__(
        self, database: Database, script: Script, options: BoltOptions, latencies: Latencies
    ) -> None:
        super().__init__(name="bolt", daemon=True)  # a frozen database must not keep the process alive
        self._database, self._script, self._options, self._latencies = database, script, options, latencies
        self._waiting: deque[tuple[EdgeBatch, Doubles]] = deque()
        self._changed = threading.Condition()
        self._queued = 0
        self._stopped = False
        self.transactions = self.retries = 0
        self.last_commit = 0.0
        self.busy_since: float | None = None
        self.setback: Exception | None = None  # why the current transaction is being retried
        self.failure: Exception | None = None

    def offer(self, events: EdgeBatch, deadlines: Doubles, seconds: float) -> bool:
        """Queue the events if there is room within this time. At most about two transactions wait."""
        with self._changed:
            if not self._changed.wait_for(lambda: self._queued < self._options.transaction_size, seconds):
                return False
            self._waiting.append((events, deadlines))
            self._queued += len(events)
            self._changed.notify_all()
            return True

    def drained(self, seconds: float) -> bool:
        with self._changed:
            return self._changed.wait_for(lambda: not self._queued and self.busy_since is None, seconds)

    def stop(self) -> None:
        with self._changed:
            self._stopped = True
            self._changed.notify_all()

    def run(self) -> None:
        try:
            with self._database.session() as session:
                while taken := self._take():
                    work = self._script.bound(_joined([events for events, _ in taken]))
                    if not self._commit(session, work):
                        return
                    self.last_commit = time.monotonic()
                    self._latencies.add(self.last_commit - np.concatenate([due for _, due in taken]))
                    self.transactions += 1
        except Exception as error:
            self.failure = error

    def _take(self) -> list[tuple[EdgeBatch, Doubles]]:
        """Whatever is waiting, up to a transaction's size: nothing is held back to fill one."""
        with self._changed:
            self.busy_since = self.setback = None
            self._changed.notify_all()
            self._changed.wait_for(lambda: self._queued or self._stopped)
            taken, room = [], self._options.transaction_size
            while self._waiting and room and not self._stopped:
                events, deadlines = self._waiting.popleft()
                if len(events) > room:
                    self._waiting.appendleft((events[room:], deadlines[room:]))
                    events, deadlines = events[:room], deadlines[:room]
                taken.append((events, deadlines))
                room -= len(events)
                self._queued -= len(events)
            self.busy_since = time.monotonic()
            self._changed.notify_all()
            return taken

    def _commit(self, session: neo4j.Session, work: Sequence[tuple[str, Parameters]]) -> bool:
        # The driver's own retries start with a pause of a second, which would pass for the database's latency.
        pause = _FIRST_PAUSE
        while not self._stopped:
            try:
                with session.begin_transaction() as transaction:
                    for text, parameters in work:
                        transaction.run(text, parameters).consume()
                return True
            except (DriverError, Neo4jError) as error:
                if not (
                    self._script.idempotent if isinstance(error, IncompleteCommit) else error.is_retryable()
                ):
                    raise
                self.setback = error
            self.retries += 1
            time.sleep(pause * random.uniform(0.5, 1.5))
            pause = min(2 * pause, _LONGEST_PAUSE)
        return False


def _joined(batches: Sequence[EdgeBatch]) -> EdgeBatch:
    first = batches[0]
    columns = {
        field.name: np.concatenate([batch.stored(field.name) for batch in batches]) for field in first.fields
    }
    kinds = [batch.kind for batch in batches if batch.kind is not None]
    src, dst, ts, ids = (columns.pop(name) for name in ("src", "dst", "ts", "id"))
    return EdgeBatch(src, dst, ts, ids, None, np.concatenate(kinds) if kinds else None, first.fields, columns)
