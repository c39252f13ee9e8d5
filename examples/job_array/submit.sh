#!/usr/bin/env bash
# Run a study as a SLURM job array with a dependent merge. Nothing stays alive on the login node.
# Usage, with fusedbench on the PATH: submit.sh PARTS OUT [overrides]
#   examples/job_array/submit.sh 32 results/sweep experiment=examples/cluster_sweep/study.yaml
# Set SBATCH_PARTITION, SBATCH_ACCOUNT or SBATCH_TIMELIMIT as your site needs. Submit again to finish what was cut off.
set -euo pipefail
parts=$1 output=$2 here=$(dirname "$0")
shift 2

# A wrong setting should stop here, and not in every job.
fusedbench plan --no-pilot "$@" cluster=serial shard="1/$parts" output="$output/shard_1_of_$parts"
mkdir -p "$output/logs"
array=$(sbatch --parsable --array="1-$parts" --output="$output/logs/part_%a.log" "$here/part.sbatch" "$output" "$parts" "$@")
# The merge runs however the parts end, and names those that are missing.
sbatch --dependency="afterany:${array%%;*}" --output="$output/logs/merge.log" "$here/merge.sbatch" "$output"
