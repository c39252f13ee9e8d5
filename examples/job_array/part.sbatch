#!/usr/bin/env bash
#SBATCH --job-name=fusedbench-part
#SBATCH --time=01:00:00
#SBATCH --mem=2G
output=$1 parts=$2 part=$SLURM_ARRAY_TASK_ID
shift 2
# A local cluster keeps a method's crash or hang to that one fit.
exec fusedbench run "$@" cluster=local cluster.workers="${SLURM_CPUS_PER_TASK:-1}" \
    shard="$part/$parts" output="$output/shard_${part}_of_$parts"
