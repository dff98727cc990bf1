#!/usr/bin/env bash
# A sweep as a job array, one member per array task. Arguments go to `inoisy sweep`:
#
#   sbatch --array=0-9 slurm/sweep.sbatch configs/disk.yaml --vary model.axis_ratio=0.1,0.3 --seeds 0:5
#
# `inoisy sweep ... --list` shows the indices. Without --array, one job runs all the members.
# Submit the same line again to complete whatever is missing.
#SBATCH --job-name=inoisy-sweep
#SBATCH --ntasks=1
#SBATCH --mem-per-cpu=2G
#SBATCH --time=00:30:00
##SBATCH --account=YOUR_ACCOUNT
set -euo pipefail

# module load ...

inoisy=${INOISY:-$(command -v inoisy || echo "$SLURM_SUBMIT_DIR/.venv/bin/inoisy")}
read -ra mpi <<<"$("$inoisy" doctor --srun-flags)"
exec srun "${mpi[@]}" --kill-on-bad-exit "$inoisy" sweep "$@" ${SLURM_ARRAY_TASK_ID:+--index "$SLURM_ARRAY_TASK_ID"}
