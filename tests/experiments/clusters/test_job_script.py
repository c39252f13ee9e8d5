import os
import subprocess

import dask
import pytest

from fusedbench.experiments.clusters.job_script import make_job, script_of
from fusedbench.experiments.config.compose import compose
from fusedbench.experiments.study.cluster import parse_cluster

SITE = {"job-cpu": 48, "job-mem": "99G", "resource-spec": "ncpus=48", "ncpus": 48, "mem": 99e9, "interface": "ib48"}


def job(kind, *keys):
    lines = [f"cluster={kind}", *(f"cluster.{key}" for key in keys)]
    return make_job(parse_cluster(compose(lines).studies[0].config["cluster"]), "tls://127.0.0.1:1", "w")


@pytest.mark.parametrize(
    ("kind", "lines"),
    [
        ("slurm", "-t 10:30:00|-p long|-A lab|--cpus-per-task=4|--mem=2G"),
        ("pbs", "-l walltime=10:30:00|-q long|-A lab|-l select=1:ncpus=4:mem=1908MB"),
        ("sge", "-l h_rt=10:30:00|-q long|-P lab|-l mem_free=477M|-S /bin/bash"),
        ("lsf", '-W 10:30|-q long|-P "lab"|-n 4|-M 2000'),
    ],
)
def test_the_users_values_are_in_the_header_whatever_the_site_sets(kind, lines):
    with dask.config.set({f"jobqueue.{kind}.{key}": value for key, value in (SITE | {"lsf-units": "mb"}).items()}):
        text = job(kind, "walltime=10:30:00", "queue=long", "account=lab", "cores=4", "host=127.0.0.1").job_script()
    assert set(lines.split("|")) <= {line.partition(" ")[2] for line in text.splitlines() if line.startswith("#")}
    assert "--lifetime 37500s" in text and "--nthreads 4" in text and "ib48" not in text


def test_a_sites_interface_stands_in_for_none():
    with dask.config.set({"jobqueue.pbs.interface": "ib0"}):
        assert "--interface ib0" in job("pbs").job_script()
        assert "--interface lo" in job("pbs", "interface=lo").job_script()


@pytest.mark.parametrize("kind", ["slurm", "lsf"])
def test_a_job_gives_the_keys_to_its_worker_and_quotes_its_python(tmp_path, kind):
    python = tmp_path / "my python; $(false)"
    python.write_text('#!/bin/sh\necho "$NUMBA_NUM_THREADS"; cat')
    python.chmod(0o755)
    script, variables = script_of(job(kind, f"python='{python}'", "prologue=[set -x]"), "c2VjcmV0")
    # Torque feeds a script to its shell on standard input.
    done = subprocess.run(["bash"], input=script, env=os.environ | variables, capture_output=True, text=True)
    assert done.stdout == "1\nc2VjcmV0\n" and "c2VjcmV0" not in done.stderr
    assert ("c2VjcmV0" in script, bool(variables)) == ((False, True) if kind == "lsf" else (True, False))
