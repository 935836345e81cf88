"""Finds out whether an MPI launcher started this process, and joins its job if so."""

import os

from streamgen.backfill.mpi.job import Job
from streamgen.core.errors import UsageError

# How MPICH and Intel MPI, Open MPI, MVAPICH and Slurm's srun tell a process the size of its job.
_SIZE_VARIABLES = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")


def join_job() -> Job:
    sizes = [int(size) for name in _SIZE_VARIABLES if (size := os.environ.get(name, "")).isdigit()]
    launched = sizes[0] if sizes else None
    # A PMIx launcher may name the rank and leave the size to the library.
    if launched == 1 or (launched is None and "PMIX_RANK" not in os.environ):
        return Job()
    try:
        from streamgen.backfill.mpi.mpi_job import MpiJob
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
