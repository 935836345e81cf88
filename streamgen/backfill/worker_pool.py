"""The threads of one process, sharing a list of parts. Kernels, hashing and writing release the GIL."""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence

from streamgen.backfill.mpi.job import Job

_REPORT_SECONDS = 0.1


class _Abandoned(Exception):
    """Another thread has failed."""


class WorkerPool:
    """The calling thread is one of them, and the only one that talks to the job."""

    def __init__(self, job: Job, parts: Sequence[int], threads: int) -> None:
        self._job, self._parts, self._threads = job, iter(parts), min(threads, len(parts))
        self._caller = threading.current_thread()
        self._lock = threading.Lock()
        self._done = 0
        self._failures: list[BaseException] = []

    def run(self, work: Callable[[Iterable[int]], None]) -> None:
        """Each thread calls `work` once, with the parts that it takes. The first failure stops them all."""
        others = [
            threading.Thread(target=self._work, args=[work], daemon=True) for _ in range(1, self._threads)
        ]
        self._job.report(0)
        for thread in others:
            thread.start()
        if self._threads:
            self._work(work)
        try:
            for thread in others:
                while thread.is_alive():
                    thread.join(_REPORT_SECONDS)
                    self._job.report(self._done)
        except BaseException as interrupt:
            self._failures.append(interrupt)
        if self._failures:
            raise self._failures[0]
        self._job.report(self._done)

    def advance(self, edges: int) -> None:
        if self._failures:
            raise _Abandoned
        with self._lock:
            self._done += edges
        if threading.current_thread() is self._caller:
            self._job.report(self._done)

    def _work(self, work: Callable[[Iterable[int]], None]) -> None:
        try:
            work(self._taken())
        except BaseException as error:
            self._failures.append(error)

    def _taken(self) -> Iterator[int]:
        while True:
            with self._lock:
                part = next(self._parts, None)
            if part is None:
                return
            yield part
