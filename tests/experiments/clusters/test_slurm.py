"""Against a real SLURM, which `make test-slurm` starts."""

import subprocess
from pathlib import Path

import psutil
import pytest
import xarray

from fusedbench.experiments import load, run

pytestmark = pytest.mark.slurm

SLURM = "cluster=slurm", "cluster.host=127.0.0.1", "cluster.workers=2", "cluster.log_directory=logs"
SIZE = "replicates=1000"


def jobs(*options):
    listing = subprocess.run(
        ["squeue", "--noheader", "--format=%i", *options], capture_output=True, text=True, check=True
    )
    return listing.stdout.split()


def finish_and_compare(project, driver):
    Path("slow").unlink()
    output = driver.communicate(timeout=120)[0]
    assert driver.returncode == 0 and "Traceback" not in output, output
    project.wait_until(lambda: not jobs())
    xarray.testing.assert_identical(load("out").frobenius, project.run(SIZE, "output=unbroken").frobenius)


def test_the_example_sweep(project):
    study = Path(__file__).parents[3] / "examples" / "cluster_sweep" / "study.yaml"
    small = "replicates=2", "p=25", "nu=150,1000", "n=15"
    queued = run(study, [*small, "cluster.host=127.0.0.1", "cluster.workers=1", "cluster.cores=2", "output=queued"])
    xarray.testing.assert_identical(queued.frobenius, run(study, [*small, "cluster=serial", "output=here"]).frobenius)


def test_cancelled_jobs_are_replaced_and_a_killed_driver_is_resumed(project):
    Path("slow").touch()
    driver = project.start(SIZE, *SLURM, "cluster.walltime=10:30:00")
    project.wait_until(lambda: len(jobs("--states=R")) == 2 and project.stored())
    assert jobs("--format=%l") == ["10:30:00"] * 2
    assert "tls://127.0.0.1" in "".join(path.read_text() for path in Path("logs").iterdir())
    assert {c.laddr.ip for c in psutil.Process(driver.pid).net_connections() if c.status == "LISTEN"} == {"127.0.0.1"}
    first = jobs()
    subprocess.run(["scancel", *first], check=True)
    project.wait_until(lambda: set(jobs("--states=R")) - set(first))
    count = len(project.stored())
    project.wait_until(lambda: len(project.stored()) > count + 2)
    driver.kill()
    driver.communicate()
    finish_and_compare(project, project.start(SIZE, *SLURM, "cluster.walltime=00:05:00"))


def test_a_worker_retires_before_its_wall_time_and_an_expired_job_loses_nothing(project):
    Path("slow").touch()
    driver = project.start(SIZE, *SLURM, "cluster.workers=1", "cluster.walltime=00:01:00")
    project.wait_until(project.stored)
    (first,) = jobs()
    project.wait_until(lambda: set(jobs("--states=R")) - {first})
    assert "lifetime" in Path(f"logs/fusedbench-{first}.err").read_text()
    (second,) = set(jobs()) - {first}
    count = len(project.stored())
    project.wait_until(lambda: len(project.stored()) > count + 2)
    subprocess.run(["scontrol", "update", f"JobId={second}", "EndTime=now+1"], check=True)
    project.wait_until(lambda: set(jobs("--states=R")) - {first, second})
    assert "TIME LIMIT" in Path(f"logs/fusedbench-{second}.err").read_text()
    finish_and_compare(project, driver)


def test_the_queues_refusal_is_passed_on(project):
    status, output = project.command("run", "experiment=study.yaml", *SLURM, "cluster.queue=absent")
    assert status == 2 and "sbatch refused the job" in output and "partition" in output
