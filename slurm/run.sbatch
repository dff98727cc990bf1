#!/usr/bin/env bash
# One field on any number of nodes. Arguments go to `inoisy run`:
#
#   sbatch --nodes=2 --ntasks=32 slurm/run.sbatch configs/disk.yaml -o disk.h5
#
# `inoisy run CONFIG --dry-run --ranks 32` prints the --mem-per-cpu to ask for.
#SBATCH --job-name=inoisy
#SBATCH --ntasks=2
#SBATCH --mem-per-cpu=2G
#SBATCH --time=00:30:00
##SBATCH --account=YOUR_ACCOUNT
set -euo pipefail

# module load ...

inoisy=${INOISY:-$(command -v inoisy || echo "$SLURM_SUBMIT_DIR/.venv/bin/inoisy")}
read -ra mpi <<<"$("$inoisy" doctor --srun-flags)"
# A requeued job finds its own result and ends at once.
exec srun "${mpi[@]}" --kill-on-bad-exit "$inoisy" run "$@" --skip-existing
