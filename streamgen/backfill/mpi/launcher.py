"""Finds out whether an MPI launcher started this process, and joins its job if so."""

import os

from streamgen.backfill.mpi.job import Job
from streamgen.core.errors import UsageError

# How MPICH and Intel MPI, Open MPI, MVAPICH and Slurm's srun tell a process the size of its job.
_SIZE_VARIABLES = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
# Some launchers name only the rank, and leave the size to the library.
_RANK_VARIABLES = ("PMIX_RANK", "PMI_RANK", "PMI_ID", "OMPI_COMM_WORLD_RANK")


def launched_size() -> int:
    """How many processes a launcher says that it started, at the least; 0 without a launcher.

    A launcher passes on the variables of an outer one, such as Slurm's, so no one variable can be trusted.
    """
    return max([0, *_numbers(_SIZE_VARIABLES), *(rank + 1 for rank in _numbers(_RANK_VARIABLES))])


def join_job() -> Job:
    sizes, launched = _numbers(_SIZE_VARIABLES), launched_size()
    if launched == 0 or (launched == 1 and sizes and not _may_hide_size()):
        return Job()
    try:
        from streamgen.backfill.mpi.mpi_job import MpiJob
    except (ImportError, RuntimeError) as error:  # mpi4py raises the second if it finds no MPI library
        raise UsageError(
            f"started by an MPI launcher, but MPI cannot be loaded ({str(error).splitlines()[0]}), so every "
            "process would write everything. pip install 'graph-streamgen[mpi]', or run one process"
        ) from None
    job = MpiJob()
    stated = [size for size in sizes if size > 1]
    if (job.size == 1 and launched > 1) or (stated and job.size < min(stated)):
        raise UsageError(
            f"the launcher started {launched} processes, but MPI sees {job.size}. Use the mpiexec of the MPI "
            "library that mpi4py loads, or give srun the right --mpi"
        )
    return job if job.size > 1 else Job()


def _may_hide_size() -> bool:
    """Whether a size of 1 may be an outer launcher's, while this process is rank 0 of a larger job."""
    return ("PMIX_RANK" in os.environ and "OMPI_COMM_WORLD_SIZE" not in os.environ) or "PMI_ID" in os.environ


def _numbers(names: tuple[str, ...]) -> list[int]:
    return [int(value) for name in names if (value := os.environ.get(name, "")).isdecimal()]
