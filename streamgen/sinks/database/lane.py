"""One thread that commits its share of the events, in order."""

import random
import threading
import time
from collections import deque
from collections.abc import Sequence
from contextlib import closing

from streamgen.core.events import Doubles, EdgeBatch, concatenate
from streamgen.core.recorder import Attempts
from streamgen.sinks.base import Observer
from streamgen.sinks.database.connection import (
    Connection,
    Database,
    DatabaseError,
    RetryableError,
    UnknownOutcomeError,
)
from streamgen.sinks.database.options import DatabaseOptions
from streamgen.sinks.database.statements import BoundStatement, Script

_FIRST_PAUSE, _LONGEST_PAUSE = 0.005, 0.5  # seconds before a retry


class Lane(threading.Thread):
    """It retries until it is stopped: the sink watches `busy_since`, and decides when to give up."""

    def __init__(
        self,
        database: Database,
        script: Script,
        options: DatabaseOptions,
        attempts: Attempts,
        observer: Observer,
    ) -> None:
        # A daemon, so that a frozen database cannot keep the process alive.
        super().__init__(name="streamgen-lane", daemon=True)
        self._database, self._script, self._options, self._attempts = database, script, options, attempts
        self._observer = observer
        self._waiting: deque[EdgeBatch] = deque()
        self._changed = threading.Condition()
        self._queued = 0
        self._stopped = False
        self.transactions = self.retries = 0
        self.last_commit = 0.0
        self.busy_since: float | None = None
        self.last_error: DatabaseError | None = None  # why the current transaction is being retried
        self.failure: Exception | None = None

    def offer(self, events: EdgeBatch, deadlines: Doubles, seconds: float) -> bool:
        """Queue the events if there is room within this time. At most about two transactions wait."""
        with self._changed:
            if not self._changed.wait_for(lambda: self._queued < self._options.transaction_size, seconds):
                return False
            self._attempts.begin(deadlines)
            self._waiting.append(events)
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
            with closing(self._database.connection()) as connection:
                while taken := self._take():
                    events = concatenate(taken)
                    if not self._commit(connection, self._script.bound(events)):
                        return
                    self.last_commit = time.monotonic()
                    self._attempts.end(len(events), self.last_commit)
                    self._observer.committed(events)
                    self.transactions += 1
        except Exception as error:
            self.failure = error

    def _take(self) -> list[EdgeBatch]:
        """Whatever is waiting, up to a transaction's size: nothing is held back to fill one."""
        with self._changed:
            self.busy_since = self.last_error = None
            self._changed.notify_all()
            self._changed.wait_for(lambda: self._queued or self._stopped)
            taken, room = [], self._options.transaction_size
            while self._waiting and room and not self._stopped:
                events = self._waiting.popleft()
                if len(events) > room:
                    self._waiting.appendleft(events[room:])
                    events = events[:room]
                taken.append(events)
                room -= len(events)
                self._queued -= len(events)
            self.busy_since = time.monotonic()
            self._changed.notify_all()
            return taken

    def _commit(self, connection: Connection, statements: Sequence[BoundStatement]) -> bool:
        """False if the lane was stopped first."""
        pause = _FIRST_PAUSE
        while not self._stopped:
            try:
                connection.execute(statements)
                return True
            except (RetryableError, UnknownOutcomeError) as error:
                if isinstance(error, UnknownOutcomeError) and not self._script.idempotent:
                    raise
                self.last_error = error
            self.retries += 1
            time.sleep(pause * random.uniform(0.5, 1.5))
            pause = min(2 * pause, _LONGEST_PAUSE)
        return False
