"""A job of several MPI ranks. Importing this starts MPI. Only the main thread may call it."""

import os
import sys
import time
import traceback
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from mpi4py import MPI

from streamgen.backfill.mpi.job import Job, Value
from streamgen.core.errors import StreamgenError
from streamgen.core.events import Longs

_REPORT_SECONDS = 0.1
_SPIN_SECONDS = 0.005
_NAP_SECONDS = 0.0005


class MpiJob(Job):
    def __init__(self) -> None:
        # Communicators of our own, so that no call can be matched with the caller's, or with a report.
        self._world, self._reports = MPI.COMM_WORLD.Dup(), MPI.COMM_WORLD.Dup()
        self.rank, self.size = self._world.Get_rank(), self._world.Get_size()
        host = self._world.Split_type(MPI.COMM_TYPE_SHARED)
        self._first_on_host, self.ranks_on_host = host.Get_rank() == 0, host.Get_size()
        host.Free()
        weakref.finalize(self, _free, self._world, self._reports).atexit = False
        self._shared_error: BaseException | None = None
        # Work done and ranks still working: this rank's part, and the sum. MPI owns both during a report.
        self._part, self._sum = np.zeros((2, 2), np.int64)
        self._pending: MPI.Request | None = None
        self._own_done, self._next_report = 0, 0.0

    def on_root(self, work: Callable[[], Value]) -> Value:
        outcome: Any = None
        if self.rank == 0:
            try:
                outcome = work()
            except StreamgenError as error:
                outcome = error
        _wait(self._world.Ibarrier())
        outcome = self._world.bcast(outcome)
        if isinstance(outcome, StreamgenError):
            self._shared_error = outcome
            raise outcome
        return outcome

    def warm_up(self, work: Callable[[], object]) -> None:
        for turn in (True, False):
            if self._first_on_host == turn:
                work()
            _wait(self._world.Ibarrier())

    def report(self, done: int) -> None:
        """Keeps one sum over all ranks under way, and never waits for it."""
        self._own_done = done
        if self._pending is not None and self._pending.Test():
            self._pending, self.done = None, int(self._sum[0])
        if self._pending is None and time.monotonic() >= self._next_report:
            self._pending = self._begin_report(working=True)
            self._next_report = time.monotonic() + _REPORT_SECONDS

    def collect(self, value: Value) -> list[Value]:
        # Every rank must join every sum, so all go on until a sum shows that no rank is working.
        while True:
            _wait(self._pending or self._begin_report(working=False))
            self._pending, self.done = None, int(self._sum[0])
            if not self._sum[1]:
                return self._world.allgather(value)

    def swap(self, rows: Longs) -> Longs:
        """Row r goes to rank r. Returns a row from each rank."""
        sent = np.ascontiguousarray(rows, np.int64)
        received = np.empty_like(sent)
        _wait(self._world.Ialltoall([sent, MPI.INT64_T], [received, MPI.INT64_T]))
        return received

    def exchange(self, sent: Longs, counts: Longs, received: Longs, incoming: Longs) -> None:
        """Each rank r in turn gets the next counts[r] words of `sent`, and gives incoming[r] to `received`."""
        # Given counts alone, mpi4py lays the parts end to end.
        send, receive = [sent, counts.tolist(), MPI.INT64_T], [received, incoming.tolist(), MPI.INT64_T]
        _wait(self._world.Ialltoallv(send, receive))

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """Left to itself, a failing rank would wait in MPI_Finalize for ranks that are waiting for it."""
        try:
            yield
        except BaseException as error:
            if error is self._shared_error:
                raise
            expected = isinstance(error, StreamgenError | OSError | MemoryError)
            message = f"{str(error) or 'out of memory'}\n" if expected else traceback.format_exc()
            sys.stderr.write(f"streamgen: error: rank {self.rank}: {message}")
            sys.stderr.flush()
            time.sleep(0.3)  # a launcher may drop what it has not yet passed on when the job ends
            MPI.COMM_WORLD.Abort(getattr(error, "exit_code", 1))

    def _begin_report(self, working: bool) -> MPI.Request:
        self._part[:] = self._own_done, working
        return self._reports.Iallreduce(self._part, self._sum)


def _free(*communicators: MPI.Comm) -> None:
    if not MPI.Is_finalized() and MPI.Is_thread_main():
        for each in communicators:
            each.Free()


def _wait(request: MPI.Request) -> None:
    """MPI's own wait spins: it would starve ranks that share a core, and no signal would be heard."""
    patient_from = time.monotonic() + _SPIN_SECONDS
    while not request.Test():
        if time.monotonic() < patient_from:
            os.sched_yield()
        else:
            time.sleep(_NAP_SECONDS)
