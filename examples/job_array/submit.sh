#!/usr/bin/env bash
# Run a study as a SLURM job array with a dependent merge. Nothing stays alive on the login node.
# Usage, with fusedbench on the PATH: submit.sh PARTS OUT [overrides]
#   examples/job_array/submit.sh 32 results/sweep experiment=examples/cluster_sweep/study.yaml
# If the study's cluster is slurm, its queue, account, cores, memory, walltime, directives and prologue are passed on.
# Submit again to finish what was cut off.
set -euo pipefail
[ $# -ge 2 ] || { echo "usage: submit.sh PARTS OUT [overrides]" >&2; exit 2; }
parts=$1 output=$2 here=$(dirname "$0")
shift 2
case $output in
    *\\*) echo "SLURM cannot write logs to a path with a backslash: $output" >&2; exit 2 ;;
    -*) output=./$output ;;
    '~/'*) output=$HOME/${output#??} ;;
esac

# Each part runs on the node that it gets, so the cluster's settings go into its script and not into its command.
overrides=()
for word; do
    [[ $word =~ ^[+~]*cluster([.=]|$) ]] || overrides+=("$word")
done
first=(shard="1/$parts" output="$output/shard_1_of_$parts")
header=$(fusedbench plan --slurm-header "$@" "${first[@]}")
# A wrong setting should stop here, and not in every job.
fusedbench plan --no-pilot ${overrides[@]+"${overrides[@]}"} cluster=serial "${first[@]}"
for variable in SBATCH_PARTITION SBATCH_ACCOUNT SBATCH_TIMELIMIT SBATCH_MEM_PER_NODE; do
    if [ -n "$header" ] && [ -n "${!variable:-}" ]; then
        echo "Warning: $variable=${!variable} outranks the study's cluster settings." >&2
    fi
done

# Copy a script, with more lines after its own #SBATCH lines. Of two values for an option, SLURM takes the later.
write_script() {
    { grep -E '^#(!|SBATCH)' "$here/$1"; printf '%s\n' "$2"; grep -Ev '^#(!|SBATCH)' "$here/$1"; } > "$output/logs/$1"
}
mkdir -p "$output/logs"
write_script part.sbatch "$header"
write_script merge.sbatch "$(grep -Ev '^#SBATCH --(cpus-per-task|mem|time)=' <<< "$header" || true)"

logs=${output//%/%%}/logs  # In the name of a log, SLURM reads % as the start of a pattern.
array=$(sbatch --parsable --array="1-$parts" --output="$logs/part_%a.log" \
    "$output/logs/part.sbatch" "$output" "$parts" ${overrides[@]+"${overrides[@]}"})
# The merge runs however the parts end, and names those that are missing.
sbatch --dependency="afterany:${array%%;*}" --output="$logs/merge.log" "$output/logs/merge.sbatch" "$output" "$parts"
