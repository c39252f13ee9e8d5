"""What happens to real drivers, workers and disks."""

import os
import resource
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pytest
import xarray
from distributed import Client, LocalCluster

from fusedbench.experiments import load
from fusedbench.experiments.results.records import Status

SIZE = "replicates=150"
LOCAL = "cluster=local", "cluster.workers=1"


def start_slowly(project, *overrides):
    """Start a run, and return once it has stored some fits and has many to go."""
    Path("slow").touch()
    driver = project.start(SIZE, *overrides)
    project.wait_until(lambda: project.stored() or driver.poll() is not None)
    assert driver.poll() is None, driver.stdout.read()
    return driver


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def assert_like_an_unbroken_run(project):
    expected = project.run(SIZE, "output=unbroken")
    for name in ("frobenius", "quadratic", "kullback_leibler", "status"):
        xarray.testing.assert_identical(load("out")[name], expected[name])


def assert_resumes(project):
    Path("slow").unlink(missing_ok=True)
    project.calls()
    project.run(SIZE)
    assert 0 < project.calls() < 300
    assert_like_an_unbroken_run(project)


@pytest.mark.parametrize("cluster", [LOCAL, ()])
def test_ctrl_c(project, cluster):
    driver = start_slowly(project, *cluster)
    family = psutil.Process(driver.pid).children(recursive=True)
    os.killpg(driver.pid, signal.SIGINT)
    output = driver.communicate()[0]
    assert driver.returncode == 130 and "same command" in output and "Traceback" not in output
    project.wait_until(lambda: all(map(has_ended, family)))
    assert_resumes(project)


def test_a_live_folder_is_refused_and_a_killed_driver_frees_it(project):
    driver = start_slowly(project, *LOCAL)
    status, output = project.command("run", "--no-report", "experiment=study.yaml")
    assert status == 2 and "another run is using out" in output
    assert "pending (a run is going)" in project.command("status", "out")[1]
    family = psutil.Process(driver.pid).children(recursive=True)
    driver.kill()
    project.wait_until(lambda: all(map(has_ended, family)))
    driver.communicate()
    assert_resumes(project)


def test_a_run_outlives_a_killed_worker_and_a_killed_fit(project):
    driver = start_slowly(project, "cluster=local", "cluster.workers=2")
    fitters = lambda: [int(pid) for pid in Path("calls.log").read_text().split()]  # noqa: E731
    project.wait_until(lambda: len(set(fitters())) == 2)
    first, second = map(psutil.Process, set(fitters()))
    first.parent().kill()
    second.kill()
    project.wait_until(lambda: has_ended(first))
    Path("slow").unlink()
    output = driver.communicate()[0]
    assert driver.returncode == 0, output
    assert_like_an_unbroken_run(project)


def test_a_full_disk(project):
    """A limit on file size makes the kernel refuse a write half way, as a full disk does, and needs no mount."""
    project.run("replicates=2")
    limit = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (6000, 6000))  # noqa: E731
    driver = project.start(SIZE, preexec_fn=limit, env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"})
    output = driver.communicate()[0]
    assert driver.returncode == 3 and "out/store" in output and "Traceback" not in output
    assert not list(Path("out").rglob("*.partial"))
    assert_resumes(project)


def test_hangs_and_crashes_fail_alone_on_one_blas_thread(project):
    bad = "+methods.bad={_target_:mine.faulty,time_limit:1}", "+methods.bad.how=hang,exit,kill"
    lines = "n=8", "replicates=1", *bad, "+methods.threads._target_=mine.threads"
    driver = project.start(*LOCAL, *lines, env=os.environ | {"OPENBLAS_NUM_THREADS": "2", "OMP_NUM_THREADS": "2"})
    output = driver.communicate()[0]
    assert driver.returncode == 1, output
    results = load("out").squeeze()
    assert results.status.sel({"method": "bad"}).values.tolist() == [Status.TIMED_OUT, Status.CRASHED, Status.CRASHED]
    assert "status 7" in results.reason.sel({"method": "bad"}).values[1]
    assert (results.status.drop_sel(method="bad") == Status.OK).all()
    assert (results.threads.sel({"method": "threads"}) == 1).all()


def test_local_files_reach_a_worker_that_cannot_see_them(project, tmp_path_factory):
    """The worker starts in another folder, and the files are gone by the time that it has a fit to do."""
    Path("estimators.py").write_text(
        "import mine\n\ndef method(samples, table):\n    return mine.constant(samples, int(open(table).read()))\n"
    )
    Path("level.csv").write_text("2")
    xarray.Dataset({"precision": (("g", "j", "k"), np.stack([3 * np.eye(4)] * 2))}).to_netcdf("fit.nc")
    lines = "+methods.m={_target_:estimators.method,table:level.csv}", "truth_file=fit.nc", "~methods.shrink"
    lines += "metrics=[mine.largest_error]", "+methods.threads._target_=mine.threads"
    elsewhere = tmp_path_factory.mktemp("elsewhere")
    with (
        LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None, processes=False, protocol="tcp") as cluster,
        Client(cluster) as client,
    ):
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address, "--no-nanny"]
        worker = subprocess.Popen([*command, "--nthreads=1", "--host=127.0.0.1", "--no-dashboard"], cwd=elsewhere)
        try:
            client.wait_for_workers(1, timeout=180)
            register = client.register_plugin

            def remove_files_first(plugin):
                for name in ("estimators.py", "mine.py", "level.csv", "fit.nc"):
                    Path(name).unlink()
                return register(plugin)

            client.register_plugin = remove_files_first
            results = project.run(*lines, client=client)
            assert client.submit(abs, -1).result() == 1
            assert not psutil.pid_exists(int(results.pid.max()))
        finally:
            worker.kill()
            worker.wait()
    assert (results.largest_error.sel({"method": "m"}) == 1).all()
