"""The results of a run's operations, by name and by time window.

Every attempt is a result: it succeeded, it failed, or it is unfinished. Its latency runs from when it was due,
so a system that stalls cannot hide the wait.
"""

import math
import threading
from collections import Counter, defaultdict, deque
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from streamgen.core.events import Doubles, Longs
from streamgen.core.latency import Latencies

WRITE = "write"
# Past this many, windows are merged in pairs, so that memory does not grow with the length of a run.
_MOST_WINDOWS = 512


@dataclass
class Results:
    """The attempts of one operation, in one window or in the whole run."""

    succeeded: int = 0
    failed: int = 0
    unfinished: int = 0
    latencies: Latencies = field(default_factory=Latencies)

    @property
    def count(self) -> int:
        return self.succeeded + self.failed + self.unfinished

    def add(self, seconds: Doubles, failed: bool) -> None:
        self.failed += len(seconds) * failed
        self.succeeded += len(seconds) * (not failed)
        self.latencies.add(seconds)

    def merge(self, other: "Results") -> None:
        self.succeeded += other.succeeded
        self.failed += other.failed
        self.unfinished += other.unfinished
        self.latencies.merge(other.latencies)


@dataclass(eq=False)
class Span:
    """The results of the attempts that are due from `start` on."""

    start: float
    results: dict[str, Results] = field(default_factory=lambda: defaultdict(Results))


class Recorder:
    """Safe to share between threads. Times are those of time.monotonic, which it never reads itself."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._origin, self.window_seconds = 0.0, 1.0
        self._windows: dict[str, dict[int, Results]] = defaultdict(lambda: defaultdict(Results))
        self._completed: dict[str, Counter[int]] = defaultdict(Counter)
        self._whole = Span(-math.inf)
        self._spans = [self._whole]
        self._overdue: dict[str, Callable[[float], Doubles]] = {}
        self._queues: dict[str, list[deque[Doubles]]] = defaultdict(list)

    def align(self, origin: float, window_seconds: float) -> None:
        """Open the first window at `origin`. Call it before anything is recorded."""
        self._origin, self.window_seconds = origin, window_seconds

    def open_span(self, start: float) -> Span:
        with self._lock:
            self._spans.append(span := Span(start))
        return span

    def close_span(self, span: Span) -> None:
        with self._lock:
            self._spans.remove(span)

    def record(self, operation: str, due: Doubles, ended: Doubles, failed: bool = False) -> None:
        """Attempts that have finished, in any order, and that were in no queue of `attempts`."""
        with self._lock:
            self._record(operation, due, ended, failed)

    def attempts(self, operation: str) -> "Attempts":
        """A queue for one worker's attempts at this operation."""
        queue: deque[Doubles] = deque()
        with self._lock:
            self._queues[operation].append(queue)
        return Attempts(self, operation, queue)

    def watch_overdue(self, operation: str, overdue: Callable[[float], Doubles]) -> None:
        """`overdue(now)` gives the due times of attempts that no worker has taken yet. They are unfinished too."""
        self._overdue[operation] = overdue

    def total(self, operation: str, now: float | None = None, span: Span | None = None) -> Results:
        """The run so far, or a span of it. Given `now`, unfinished attempts count with the time they have waited."""
        results, span = Results(), span or self._whole
        with self._lock:
            results.merge(span.results[operation])
            waiting = self._unfinished(operation, now)
        waiting = waiting[waiting >= span.start]
        results.unfinished = len(waiting)
        if now is not None:
            results.latencies.add(now - waiting)
        return results

    def progress(self, operation: str, now: float) -> tuple[int, float]:
        """How many attempts have succeeded, and how long the oldest unfinished one has waited."""
        with self._lock:
            oldest = self._unfinished(operation, now).min(initial=now)
            return self._whole.results[operation].succeeded, now - float(oldest)

    def completions(self, operation: str) -> dict[float, int]:
        """How many attempts succeeded during each window, by the time at which it opens."""
        with self._lock:
            counts = self._completed[operation].items()
            return {self._origin + index * self.window_seconds: count for index, count in counts}

    def windows(self, operation: str, now: float) -> dict[float, Results]:
        """By the time at which each window opens. An attempt belongs to the window in which it was due."""
        found: dict[int, Results] = defaultdict(Results)
        with self._lock:
            for index, results in self._windows[operation].items():
                found[index].merge(results)
            width, waiting = self.window_seconds, self._unfinished(operation, now)
        for index, rows in _by_window(waiting - self._origin, width).items():
            found[index].unfinished += len(rows)
            found[index].latencies.add(now - waiting[rows])
        return {self._origin + index * width: found[index] for index in sorted(found)}

    def _unfinished(self, operation: str, now: float | None) -> Doubles:
        overdue = (
            self._overdue[operation](now) if now is not None and operation in self._overdue else np.empty(0)
        )
        return np.concatenate([overdue, *(due for queue in self._queues[operation] for due in queue)])

    def _record(self, operation: str, due: Doubles, ended: Doubles, failed: bool) -> None:
        seconds = ended - due
        for index, rows in _by_window(due - self._origin, self.window_seconds).items():
            self._windows[operation][index].add(seconds[rows], failed)
        for span in self._spans:
            span.results[operation].add(seconds[due >= span.start], failed)
        if not failed:
            for index, rows in _by_window(ended - self._origin, self.window_seconds).items():
                self._completed[operation][index] += len(rows)
        while len(self._windows[operation]) > _MOST_WINDOWS:
            self._widen_windows()

    def _widen_windows(self) -> None:
        self.window_seconds *= 2
        for operation, counts in self._completed.items():
            self._completed[operation] = merged = Counter[int]()
            for index, count in counts.items():
                merged[index // 2] += count
        for operation, windows in self._windows.items():
            self._windows[operation] = wider = defaultdict[int, Results](Results)
            for index, results in windows.items():
                wider[index // 2].merge(results)


class Attempts:
    """The attempts that one worker has been given and has not finished. They finish in the order given."""

    def __init__(self, recorder: Recorder, operation: str, queue: deque[Doubles]) -> None:
        self._recorder, self._operation, self._queue = recorder, operation, queue

    def begin(self, due: Doubles) -> None:
        with self._recorder._lock:
            self._queue.append(due)

    def end(self, count: int, now: float, failed: bool = False) -> None:
        """Finish the oldest `count` attempts."""
        with self._recorder._lock:
            ended = []
            while count:
                due = self._queue.popleft()
                if len(due) > count:
                    self._queue.appendleft(due[count:])
                ended.append(due[:count])
                count -= len(ended[-1])
            due = np.concatenate(ended)
            self._recorder._record(self._operation, due, np.full(len(due), now), failed)


def _by_window(times: Doubles, width: float) -> dict[int, Longs]:
    indices = (times // width).astype(np.int64)
    return {index: np.flatnonzero(indices == index) for index in np.unique(indices).tolist()}
