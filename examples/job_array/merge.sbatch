#!/usr/bin/env bash
#SBATCH --job-name=fusedbench-merge
#SBATCH --time=00:30:00
#SBATCH --mem=4G
exec fusedbench merge "$1" "$1"/shard_*_of_"$2"
