"""The processes that share a backfill or a stream: this one alone, or the ranks that mpiexec or srun started."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

Value = TypeVar("Value")


class Job:
    """A job of one process. Where there are several, each makes the same calls, but for `report`."""

    rank = 0
    size = 1
    ranks_on_host = 1
    # The sum of what the ranks last reported.
    done = 0

    def on_root(self, work: Callable[[], Value]) -> Value:
        """Rank 0 does the work. Every rank gets its result, or its error."""
        return work()

    def warm_up(self, work: Callable[[], object]) -> None:
        """Every rank does the work, but one a host goes first, so that the others find its kernels cached."""
        work()

    def report(self, done: int) -> None:
        self.done = done

    def collect(self, value: Value) -> list[Value]:
        """Wait for every rank, and return the value of each."""
        return [value]

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """An error on one rank ends them all."""
        yield
