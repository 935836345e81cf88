"""Reads on a schedule of their own, which a slow database cannot slow down."""

import logging
import math
import threading
import time
from collections import defaultdict, deque
from collections.abc import Sequence
from functools import partial

import numpy as np

from streamgen.core import units
from streamgen.core.events import Doubles, EdgeBatch, Longs, concatenate
from streamgen.core.recorder import Recorder
from streamgen.formats.graph_names import Table
from streamgen.loadtest.bottleneck import BEHIND_SECONDS, Effort
from streamgen.loadtest.nodes import Nodes
from streamgen.loadtest.options import ReadLoad
from streamgen.loadtest.queries import Query
from streamgen.loadtest.readers import JOBS_IN_A_WRITE, Readers, never_started
from streamgen.timing.rates import read_rate

log = logging.getLogger(__name__)

TICK_SECONDS = 0.02
# Readers get their jobs this long before they are due, so that a pause of this process delays none.
_AHEAD_SECONDS = 0.1
_MOST_IN_A_TICK = 1 << 16
_JOBS_AT_A_TIME = 5 * JOBS_IN_A_WRITE


class Reads:
    """`tick` does all the work, from any thread. A read is planned, then given to the readers, then recorded."""

    def __init__(
        self, options: ReadLoad, mix: Sequence[Query], tables: Sequence[Table], recorder: Recorder
    ) -> None:
        self.mix, self._options, self._recorder = mix, options, recorder
        self._statements = [statement for query in mix for statement in query.statements]
        self._names = [query.name for query in mix for _ in query.statements]
        self._weights = np.array(
            [query.weight / len(query.statements) for query in mix for _ in query.statements]
        )
        self.nodes, self.readers = (
            Nodes(tables, options.read_from),
            Readers(self._statements, options.read_timeout),
        )
        self.committed: deque[EdgeBatch] = deque()
        self.first_errors: dict[str, str] = {}
        self.effort = Effort()
        self._lock = threading.RLock()
        self._rate = read_rate(options.reads)
        self._began, self._speed, self._position, self._end = 0.0, 0.0, 0, math.inf
        # When each is due, and its statement: in arrays until they are given out, and then by the job's number.
        self._planned: deque[tuple[Doubles, Longs]] = deque()
        self._given: dict[int, tuple[float, int]] = {}
        self._numbered = self._finished = 0
        self._queue_seconds = self.finished_at = 0.0
        for query in mix:
            recorder.watch_overdue(query.name, partial(self._unfinished, query.name))

    def begin(self, seed: int) -> None:
        self._rng = np.random.default_rng(seed)
        self.restart(1.0)

    def restart(self, speed: float) -> None:
        """Begin the schedule again, this many times as fast as --reads. At 0, no more reads fall due."""
        with self._lock:
            planned = self._began + float(self._offsets(self._position, 1)[0]) if self._speed else 0.0
            now = time.monotonic()
            self._began, self._speed, self._position = max(now, min(planned, now + _AHEAD_SECONDS)), speed, 0

    def tick(self) -> None:
        with self._lock:
            if batches := [self.committed.popleft() for _ in range(len(self.committed))]:
                self.nodes.committed(concatenate(batches))
            self._collect()
            now = time.monotonic()
            if self._speed:
                self._plan(now + _AHEAD_SECONDS)
            self._expire(now)
            self._give_out()

    def progress(self) -> tuple[int, float]:
        """How many have finished, and how long the latest waited for a reader; 0 if none is unfinished."""
        self.tick()
        return self._finished, self._queue_seconds if self._given or self._planned else 0.0

    def finish(self, patience: float) -> None:
        """End the schedule, and wait this long for the reads that are due. One that outlasts its timeout has failed."""
        self.restart(0.0)
        self._end = time.monotonic()
        while time.monotonic() < self._end + patience and (self._given or self._planned):
            time.sleep(TICK_SECONDS)
            self.tick()
        with self._lock:
            now, timeout = time.monotonic(), self._options.read_timeout
            overdue = [number for number, (due, _) in self._given.items() if now - due >= timeout]
            error = f"timed out after {units.plain_number(timeout)}s"
            self._record([(*self._given.pop(number), now, error) for number in overdue])
            self.finished_at = now

    def _offsets(self, first: int, count: int) -> Doubles:
        return self._rate.seconds(np.arange(first, first + count, dtype=np.float64)) / self._speed

    def _plan(self, until: float) -> None:
        count = 64
        while (due := self._began + self._offsets(self._position, count))[
            -1
        ] < until and count < _MOST_IN_A_TICK:
            count *= 4
        due = due[due < until]
        self._position += len(due)
        # A query is left out while its type has no node to start from.
        populations = self.nodes.by_label
        weights = self._weights * [
            all(populations[label] for label in each.parameters.values()) for each in self._statements
        ]
        if len(due) and weights.any():
            self._planned.append((due, self._rng.choice(len(weights), len(due), p=weights / weights.sum())))

    def _expire(self, now: float) -> None:
        """Reads that find no reader within the timeout have failed, which also bounds their memory."""
        timeout = self._options.read_timeout
        while self._planned and now - self._planned[0][0][0] > timeout:
            due, statements = self._planned.popleft()
            if (expired := int(due.searchsorted(now - timeout, "right"))) < len(due):
                self._planned.appendleft((due[expired:], statements[expired:]))
                if not expired:  # by rounding
                    return
            due, statements = due[:expired], statements[:expired]
            for statement in np.unique(statements).tolist():
                own = due[(statements == statement) & (due <= self._end)]
                self._note_error(self._names[statement], never_started(timeout))
                self._recorder.record(self._names[statement], own, np.full(len(own), now), failed=True)

    def _give_out(self) -> None:
        while self._planned:
            due, statements = self._planned[0]
            due, statements = due[:_JOBS_AT_A_TIME], statements[:_JOBS_AT_A_TIME]
            numbers = range(self._numbered, self._numbered + len(due))
            jobs = list(zip(numbers, due.tolist(), statements.tolist(), *self._ids(statements), strict=True))
            taken = 0
            while taken < len(jobs) and self.readers.offer(some := jobs[taken : taken + JOBS_IN_A_WRITE]):
                taken += len(some)
            self._numbered += taken
            due, statements = self._planned.popleft()
            self._given.update((job[0], job[1:3]) for job in jobs[:taken])
            if taken < len(due):
                self._planned.appendleft((due[taken:], statements[taken:]))
            if taken < len(jobs):
                return

    def _ids(self, statements: Longs) -> tuple[list[int], list[int]]:
        ids = {name: np.zeros(len(statements), np.int64) for name in ("node", "other")}
        for statement in np.unique(statements).tolist():
            rows = np.flatnonzero(statements == statement)
            for name, label in self._statements[statement].parameters.items():
                if population := self.nodes.by_label[label]:
                    ids[name][rows] = population.draw(self._rng, len(rows))
        return ids["node"].tolist(), ids["other"].tolist()

    def _collect(self) -> None:
        finished, readers = [], self._options.readers
        for number, began, ended, cpu_seconds, error in self.readers.results():
            if job := self._given.pop(number, None):
                finished.append((*job, ended, error))
                self._queue_seconds = began - job[0]
                if self._queue_seconds > BEHIND_SECONDS:
                    self.effort.add(ended, (ended - began) / readers, cpu_seconds / readers)
        self._finished += len(finished)
        self._record(finished)

    def _record(self, finished: Sequence[tuple[float, int, float, str | None]]) -> None:
        times = defaultdict(list)
        for due, statement, ended, error in finished:
            if due <= self._end:
                times[self._names[statement], error is not None].append((due, ended))
                if error is not None:
                    self._note_error(self._names[statement], error)
        for (name, failed), pairs in times.items():
            due_times, end_times = np.array(pairs).T
            self._recorder.record(name, due_times, end_times, failed)

    def _note_error(self, name: str, error: str) -> None:
        if name not in self.first_errors:
            self.first_errors[name] = error
            log.warning("the query %s failed, and the run goes on: %s", name, error)

    def _unfinished(self, name: str, now: float) -> Doubles:
        """The recorder holds its own lock when it calls this, so this works on copies and takes none."""
        own = np.array([each == name for each in self._names])
        given = np.array(list(self._given.copy().values()), np.float64).reshape(-1, 2)
        parts = [(given[:, 0], given[:, 1].astype(np.int64)), *self._planned.copy()]
        due = np.concatenate([due[own[statements]] for due, statements in parts])
        return due[due <= min(now, self._end)]
