#!/bin/bash
# sbatch docker/job.sbatch CASE OUT [more options of emrom run]
# Submit the same line again after a time limit, and the reduction goes on from its last finished degree.
#SBATCH --job-name=emrom
#SBATCH --nodes=1
#SBATCH --ntasks-per-node=8
#SBATCH --mem-per-cpu=2G
#SBATCH --time=01:00:00
set -euo pipefail

# Activate the environment here, or before sbatch. For the Apptainer image, set EMROM_IMAGE=/path/to/emrom.sif;
# the image's own mpiexec reaches one node only.
launcher=(mpiexec)
[[ -z ${EMROM_IMAGE:-} ]] || launcher=(apptainer exec "$EMROM_IMAGE" mpiexec -launcher fork)

"${launcher[@]}" -n "$SLURM_NTASKS" emrom run "$1" --out "$2" --resume "${@:3}"
