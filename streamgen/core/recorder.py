"""The results of a run's operations, by name and by time window.

Every attempt is a result: it succeeded, it failed, or it is unfinished. Its latency runs from when it was due,
so a system that stalls cannot hide the wait.
"""

import threading
from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from streamgen.core.events import Doubles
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

    def merge(self, other: "Results") -> None:
        self.succeeded += other.succeeded
        self.failed += other.failed
        self.unfinished += other.unfinished
        self.latencies.merge(other.latencies)


class Recorder:
    """Safe to share between threads. Times are those of time.monotonic, which it never reads itself."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._window_seconds = 1.0
        self._windows: dict[str, dict[int, Results]] = defaultdict(lambda: defaultdict(Results))
        self._totals: dict[str, Results] = defaultdict(Results)
        self._overdue: dict[str, Callable[[float], Doubles]] = {}
        self._queues: dict[str, list[deque[Doubles]]] = defaultdict(list)

    def attempts(self, operation: str) -> "Attempts":
        """A queue for one worker's attempts at this operation."""
        queue: deque[Doubles] = deque()
        with self._lock:
            self._queues[operation].append(queue)
        return Attempts(self, operation, queue)

    def watch_overdue(self, operation: str, overdue: Callable[[float], Doubles]) -> None:
        """`overdue(now)` gives the due times of attempts that no worker has taken yet. They are unfinished too."""
        self._overdue[operation] = overdue

    def total(self, operation: str, now: float | None = None) -> Results:
        """The whole run so far. Given `now`, unfinished attempts count with the time that they have waited."""
        results = Results()
        with self._lock:
            results.merge(self._totals[operation])
            waiting = self._unfinished(operation, now)
        results.unfinished = len(waiting)
        if now is not None:
            results.latencies.add(now - waiting)
        return results

    def windows(self, operation: str, now: float) -> dict[float, Results]:
        """By the time at which each window opens. An attempt belongs to the window in which it was due."""
        found: dict[int, Results] = defaultdict(Results)
        with self._lock:
            for index, results in self._windows[operation].items():
                found[index].merge(results)
            width, waiting = self._window_seconds, self._unfinished(operation, now)
        for index, due in _by_window(waiting, width).items():
            found[index].unfinished += len(due)
            found[index].latencies.add(now - due)
        return {index * width: found[index] for index in sorted(found)}

    def _unfinished(self, operation: str, now: float | None) -> Doubles:
        overdue = (
            self._overdue[operation](now) if now is not None and operation in self._overdue else np.empty(0)
        )
        return np.concatenate([overdue, *(due for queue in self._queues[operation] for due in queue)])

    def _record(self, operation: str, due: Doubles, now: float, failed: bool) -> None:
        windows = self._windows[operation]
        for index, part in _by_window(due, self._window_seconds).items():
            for results in (windows[index], self._totals[operation]):
                results.failed += len(part) * failed
                results.succeeded += len(part) * (not failed)
                results.latencies.add(now - part)
        while len(self._windows[operation]) > _MOST_WINDOWS:
            self._widen_windows()

    def _widen_windows(self) -> None:
        self._window_seconds *= 2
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
            self._recorder._record(self._operation, np.concatenate(ended), now, failed)


def _by_window(due: Doubles, width: float) -> dict[int, Doubles]:
    indices = (due // width).astype(np.int64)
    return {index: due[indices == index] for index in np.unique(indices).tolist()}
