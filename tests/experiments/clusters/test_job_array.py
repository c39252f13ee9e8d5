"""The example's job array, with an imitated sbatch, and on the real SLURM that `make test-slurm` starts."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
import xarray

from fusedbench.experiments import load

SCRIPT = Path(__file__).parents[3] / "examples" / "job_array" / "submit.sh"


def submit(*arguments):
    path = os.pathsep.join([str(Path("bin").absolute()), str(Path(sys.executable).parent), os.environ["PATH"]])
    subprocess.run([SCRIPT, *arguments], env=os.environ | {"PATH": path}, check=True)


def test_the_studys_cluster_settings_reach_the_jobs_and_a_percent_sign_is_escaped(project):
    Path("bin").mkdir()
    Path("bin/sbatch").write_text('#!/bin/sh\necho "$@" >> submitted; echo 7')
    Path("bin/sbatch").chmod(0o755)
    site = "cluster: {kind: slurm, memory: 8GiB, directives: [--constraint=fast], prologue: [module load R]}"
    Path("study.yaml").write_text(Path("study.yaml").read_text().replace("cluster: serial", site))
    submit("2", "out%a", "experiment=study.yaml", "cluster.account=lab")
    parts, merge = Path("submitted").read_text().splitlines()
    assert "--output=out%%a/logs/part_%a.log" in parts and parts.endswith(" out%a 2 experiment=study.yaml")
    assert "--dependency=afterany:7 --output=out%%a/logs/merge.log" in merge
    for name, memory in ("part", "8192M"), ("merge", "4G"):
        head, body = Path(f"out%a/logs/{name}.sbatch").read_text().split("\nmodule load R\n")
        assert "#SBATCH --account=lab" in head and "#SBATCH --constraint=fast" in head and "#SBATCH" not in body
        assert head.split("--mem=")[-1].split()[0] == memory and "exec fusedbench" in body


@pytest.mark.slurm
def test_a_job_array_and_its_merge_give_the_unbroken_run(project):
    submit("2", "my %a sweep", "experiment=study.yaml", "cluster=slurm", "cluster.prologue=[touch greeted]")
    log = Path("my %a sweep/logs/merge.log")
    for count in (1, 2):
        project.wait_until(lambda count=count: len(list(Path("my %a sweep").glob("shard_*/results.nc"))) >= count)
    project.wait_until(lambda: log.exists() and "Report:" in log.read_text())
    assert project.calls() == 6 and Path("greeted").exists()
    xarray.testing.assert_identical(load("my %a sweep").frobenius, project.run().frobenius)
