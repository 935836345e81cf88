"""One thread that commits its share of the events, in order."""

import random
import threading
import time
from collections import deque
from collections.abc import Sequence

from streamgen.core.events import Doubles, EdgeBatch, Longs, concatenate
from streamgen.core.recorder import Attempts
from streamgen.sinks.base import Observer
from streamgen.sinks.database.connection import Connection, DatabaseError, RetryableError, UnknownOutcomeError
from streamgen.sinks.database.ordering import DeletedNodes, steps
from streamgen.sinks.database.statements import Script

_FIRST_PAUSE, _LONGEST_PAUSE = 0.005, 0.5  # seconds before a retry


class Committer:
    """One connection's transactions. It retries until it is stopped: the sink decides when to give up."""

    def __init__(self, connection: Connection, script: Script, size: int, stopped: threading.Event) -> None:
        self.connection, self._script, self.size, self._stopped = connection, script, size, stopped
        self.transactions = self.retries = 0
        self.last_commit = 0.0
        self.last_error: DatabaseError | None = None  # why the current transaction is being retried
        self.failure: Exception | None = None

    def commit(self, events: EdgeBatch) -> None:
        """Returns early if it is stopped, or with `failure` set."""
        try:
            for first in range(0, len(events), self.size):
                self._transaction(events[first : first + self.size])
        except Exception as error:
            self.failure = error

    def _transaction(self, events: EdgeBatch) -> None:
        statements, pause = self._script.bound(events), _FIRST_PAUSE
        while not self._stopped.is_set():
            try:
                self.connection.execute(statements)
            except (RetryableError, UnknownOutcomeError) as error:
                if isinstance(error, UnknownOutcomeError) and not self._script.idempotent:
                    raise
                self.last_error = error
                self.retries += 1
                self._stopped.wait(pause * random.uniform(0.5, 1.5))
                pause = min(2 * pause, _LONGEST_PAUSE)
            else:
                self.last_commit, self.last_error = time.monotonic(), None
                self.transactions += 1
                return


class Lane(threading.Thread):
    """It takes whatever is waiting, up to a transaction for each committer. Nothing is held back to fill one."""

    def __init__(
        self,
        committers: Sequence[Committer],
        deleted: DeletedNodes,
        attempts: Attempts,
        observer: Observer,
        stopped: threading.Event,
    ) -> None:
        # A daemon, so that a frozen database cannot keep the process alive.
        super().__init__(name="streamgen-lane", daemon=True)
        self._committers, self._attempts, self._observer = committers, attempts, observer
        self._deleted, self._stopped = deleted, stopped
        self._capacity = sum(committer.size for committer in committers)
        self._changed = threading.Condition()
        # Events, with their positions among all that the sink was given.
        self._waiting: deque[tuple[EdgeBatch, Longs]] = deque()
        self._queued = 0
        self._in_flight: int | None = None  # the position of the first event that is being committed
        self.busy_since: float | None = None
        self.failure: Exception | None = None

    def add(self, events: EdgeBatch, positions: Longs, deadlines: Doubles) -> None:
        with self._changed:
            self._attempts.begin(deadlines)
            self._waiting.append((events, positions))
            self._queued += len(events)
            self._changed.notify_all()

    def has_room(self, seconds: float) -> bool:
        with self._changed:
            return self._changed.wait_for(lambda: self._queued < self._capacity, seconds)

    def drained(self, seconds: float) -> bool:
        with self._changed:
            return self._changed.wait_for(lambda: not self._queued and self._in_flight is None, seconds)

    def progress(self) -> tuple[int | None, DeletedNodes]:
        """The position of its first event that is not committed, if any, and the nodes deleted just before it."""
        with self._changed:
            waiting = int(self._waiting[0][1][0]) if self._waiting else None
            return waiting if self._in_flight is None else self._in_flight, self._deleted

    def wake(self) -> None:
        with self._changed:
            self._changed.notify_all()

    def run(self) -> None:
        try:
            while taken := self._take():
                events = concatenate(taken)
                needed, deleted = self._deleted.after(events)
                if not all(self._commit(shares) for shares in steps(needed, len(self._committers))):
                    return
                self._attempts.end(len(events), time.monotonic())
                self._observer.committed(events)
                with self._changed:
                    self._deleted, self._in_flight, self.busy_since = deleted, None, None
                    self._changed.notify_all()
        except Exception as error:
            self.failure = error

    def _take(self) -> list[EdgeBatch]:
        with self._changed:
            self._changed.wait_for(lambda: self._queued or self._stopped.is_set())
            if self._stopped.is_set():
                return []
            self._in_flight, self.busy_since = int(self._waiting[0][1][0]), time.monotonic()
            taken, room = [], self._capacity
            while self._waiting and room:
                events, positions = self._waiting.popleft()
                if len(events) > room:
                    self._waiting.appendleft((events[room:], positions[room:]))
                    events = events[:room]
                taken.append(events)
                room -= len(events)
                self._queued -= len(events)
            self._changed.notify_all()
            return taken

    def _commit(self, shares: Sequence[EdgeBatch]) -> bool:
        """Commit them side by side. False after a failure, or once the lane is stopped."""
        helpers = [
            threading.Thread(target=committer.commit, args=[share], name=self.name, daemon=True)
            for committer, share in zip(self._committers[1:], shares[1:], strict=False)
        ]
        for helper in helpers:
            helper.start()
        if shares:
            self._committers[0].commit(shares[0])
        for helper in helpers:
            helper.join()
        return not self._stopped.is_set() and not any(committer.failure for committer in self._committers)
