#!/bin/bash
# All four centralities, with the sources shared among ranks and threads.
#     sbatch jobs/centrality.sbatch GRAPH OUT.h5 [FLAGS]
#SBATCH --job-name=hpcsp-centrality
#SBATCH --ntasks=16
#SBATCH --cpus-per-task=16
#SBATCH --mem-per-cpu=1G
#SBATCH --time=2:00:00
#SBATCH --signal=USR1@300
#SBATCH --requeue
#SBATCH --open-mode=append

# pmi2 suits MPICH and its relatives; for Open MPI, export SLURM_MPI_TYPE=pmix.
srun --mpi="${SLURM_MPI_TYPE:-pmi2}" --cpus-per-task="$SLURM_CPUS_PER_TASK" --cpu-bind=cores --kill-on-bad-exit \
    python -m hpcsp centrality "$1" -o "$2" --resume "${@:3}"
status=$?
[ $status -ne 75 ] || scontrol requeue "$SLURM_JOB_ID"  # It saved a checkpoint ahead of the time limit.
exit $status
