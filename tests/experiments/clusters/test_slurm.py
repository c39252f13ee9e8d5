"""Against a real SLURM, which `make test-slurm` starts."""

import re
import subprocess
from pathlib import Path

import dask
import psutil
import pytest
import xarray

from fusedbench.experiments import load, run
from fusedbench.experiments.results.records import Status

pytestmark = pytest.mark.slurm

SLURM = "cluster=slurm", "cluster.host=127.0.0.1", "cluster.workers=2", "cluster.log_directory=logs"
SIZE = "replicates=1000"


def jobs(*options):
    listing = subprocess.run(
        ["squeue", "--noheader", "--format=%i", *options], capture_output=True, text=True, check=True
    )
    return listing.stdout.split()


def set_partition(state):
    subprocess.run(["scontrol", "update", "PartitionName=main", f"State={state}"], check=True)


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


@pytest.mark.parametrize(
    ("keys", "status", "words"),
    [
        (["queue=absent"], 2, "sbatch refused the job.*partition"),
        (["memory=900GB"], 2, "sbatch refused the job.*Memory specification"),
        # SLURM gives either reason for a job that is too long for its partition.
        (["queue=short", "walltime=10:00:00"], 3, r"Partition(TimeLimit|Config)\. Check cluster\.walltime"),
        (["python=/no/python"], 3, r"\.err ends with:\s.*/no/python: No such file"),
    ],
)
def test_a_job_that_cannot_run_ends_the_run_with_the_queues_words(project, keys, status, words):
    ended, output = project.command("run", "experiment=study.yaml", *SLURM, *(f"cluster.{key}" for key in keys))
    assert ended == status and re.search(f"fusedbench: .*{words}", output), output
    project.wait_until(lambda: not jobs())


def test_a_queue_that_refuses_for_a_while_is_asked_again(project):
    Path("slow").touch()
    set_partition("DRAIN")
    try:
        driver = project.start(SIZE, *SLURM)
        refusal = next(line for line in driver.stdout if "sbatch refused the job" in line)
    finally:
        set_partition("UP")
    assert "inactive or drain" in refusal
    finish_and_compare(project, driver)


def test_the_users_resources_outrank_the_sites(project):
    """SLURM would refuse either of the site's values on this node."""
    with dask.config.set({"jobqueue.slurm.job-cpu": 48, "jobqueue.slurm.job-mem": "900G"}):
        assert (project.run(*SLURM).status == Status.OK).all()


def test_a_fit_that_is_longer_than_the_wall_time_fails_alone(project):
    lines = "n=8", "replicates=1", "+methods.long={_target_:mine.faulty,how:hang}", "cluster.walltime=00:01:00"
    results = project.run(*SLURM, "cluster.workers=1", *lines).squeeze()
    assert results.status.values.tolist() == [Status.OK, Status.TIMED_OUT]
    assert "raise cluster.walltime" in results.reason.values[1]
