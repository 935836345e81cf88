"""The processes that share a backfill: this one alone, or the ranks that mpiexec or srun started."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from streamgen.errors import UsageError

Value = TypeVar("Value")

# How MPICH and Intel MPI, Open MPI, MVAPICH and Slurm's srun tell a process the size of its job.
_SIZE_VARIABLES = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")


class Job:
    """A job of one process. Where there are several, each makes the same calls, but for `report`."""

    rank = 0
    size = 1
    # The sum of what the ranks last reported.
    done = 0

    def led(self, work: Callable[[], Value]) -> Value:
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


def join_job() -> Job:
    sizes = [int(size) for name in _SIZE_VARIABLES if (size := os.environ.get(name, "")).isdigit()]
    launched = sizes[0] if sizes else None
    # A PMIx launcher may name the rank and leave the size to the library.
    if launched == 1 or (launched is None and "PMIX_RANK" not in os.environ):
        return Job()
    try:
        from streamgen.backfill.mpi_job import MpiJob
    except (ImportError, RuntimeError) as error:  # mpi4py raises the second if it finds no MPI library
        raise UsageError(
            f"started by an MPI launcher, but MPI cannot be loaded ({str(error).splitlines()[0]}), so every "
            "process would write everything. pip install 'graph-streamgen[mpi]', or run one process"
        ) from None
    job = MpiJob()
    if launched not in (None, job.size):
        raise UsageError(
            f"the launcher started {launched} processes, but MPI sees {job.size}. Use the mpiexec of the MPI "
            "library that mpi4py loads, or give srun the right --mpi"
        )
    return job if job.size > 1 else Job()
