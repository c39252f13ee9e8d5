"""The example's job array, on the real SLURM that `make test-slurm` starts."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
import xarray

from fusedbench.experiments import load


@pytest.mark.slurm
def test_a_job_array_and_its_merge_give_the_unbroken_run(project):
    script = Path(__file__).parents[3] / "examples" / "job_array" / "submit.sh"
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    subprocess.run([script, "2", "my sweep", "experiment=study.yaml"], env=os.environ | {"PATH": path}, check=True)
    log = Path("my sweep/logs/merge.log")
    for count in (1, 2):
        project.wait_until(lambda count=count: len(list(Path("my sweep").glob("shard_*/results.nc"))) >= count)
    project.wait_until(lambda: log.exists() and "Report:" in log.read_text())
    assert project.calls() == 6
    xarray.testing.assert_identical(load("my sweep").frobenius, project.run().frobenius)
