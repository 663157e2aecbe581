#!/bin/bash
# Submit with: sbatch slurm.sh RUN.json
# If the job runs out of time or loses a node, submit it again: it goes on from its checkpoint.
#SBATCH --job-name=scbd
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=16
#SBATCH --time=04:00:00
# Two minutes before the time limit, every rank is told to save and stop.
#SBATCH --signal=TERM@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -eu

# With no checkpoint yet, --resume starts afresh, so one command serves every submission.
srun --mpi=pmix --cpus-per-task="$SLURM_CPUS_PER_TASK" \
  scbd run "${1:?give the run file}" --resume --threads "$SLURM_CPUS_PER_TASK"
