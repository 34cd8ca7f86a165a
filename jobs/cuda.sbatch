#!/bin/bash
# All four centralities of an unweighted graph on 8 GPUs, one for each rank. Needs the extra [cuda].
#     sbatch jobs/cuda.sbatch GRAPH OUT.h5 [FLAGS]
#SBATCH --job-name=hpcsp-cuda
#SBATCH --ntasks=8
#SBATCH --gpus-per-task=1
#SBATCH --cpus-per-task=2
#SBATCH --mem-per-cpu=4G
#SBATCH --time=2:00:00
#SBATCH --signal=USR1@300
#SBATCH --requeue
#SBATCH --open-mode=append

# pmi2 suits MPICH and its relatives; for Open MPI, export SLURM_MPI_TYPE=pmix.
srun --mpi="${SLURM_MPI_TYPE:-pmi2}" --cpus-per-task="$SLURM_CPUS_PER_TASK" --cpu-bind=cores --kill-on-bad-exit \
    python -m hpcsp centrality "$1" -o "$2" --device cuda --resume "${@:3}"
status=$?
[ $status -ne 75 ] || scontrol requeue "$SLURM_JOB_ID"  # It saved a checkpoint ahead of the time limit.
exit $status
