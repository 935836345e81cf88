#!/bin/bash
# A backfill on a Slurm cluster. The arguments are those of `streamgen backfill`:
#
#   sbatch deploy/backfill.slurm copy --nodes 2.5G --x 4 --format parquet --out /scratch/history
#
# --out must be on a file system that every host sees, and `streamgen` on the PATH, with an mpi4py that
# loads the cluster's MPI. If srun needs a plugin for that MPI, export SLURM_MPI_TYPE (`srun --mpi=list`).
# A job that is requeued, or submitted again after its time ran out, keeps the finished shards.
#
#SBATCH --job-name=streamgen-backfill
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=32
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=1G
#SBATCH --time=01:00:00
#SBATCH --requeue
#SBATCH --open-mode=append

set -euo pipefail

# Compiled kernels suit one kind of processor, so each host keeps its own.
export NUMBA_CACHE_DIR="${NUMBA_CACHE_DIR:-${TMPDIR:-/tmp}/streamgen-kernels-$(id -u)}"

exec srun --kill-on-bad-exit=1 streamgen backfill "$@"
