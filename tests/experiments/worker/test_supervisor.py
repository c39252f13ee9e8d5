"""One worker's child, without Dask."""

import os
import signal
import sys
import threading
from pathlib import Path

import psutil
import pytest

from fusedbench.experiments.config.compose import compose
from fusedbench.experiments.results.records import Status
from fusedbench.experiments.study.build import build_studies
from fusedbench.experiments.worker import supervisor

METHODS = """\
import os, signal, time, mine

def freeze(samples):
    os.kill(os.getpid(), signal.SIGSTOP)

def escape(samples):
    if os.fork() == 0:
        os.setsid()
        open("escaped", "w").write(str(os.getpid()))
        time.sleep(60)
    os._exit(5)
"""


@pytest.fixture
def fit(project):
    """Run the first fit of a method in a child."""
    Path("odd.py").write_text(METHODS)
    tokens = []

    def fit(target, *lines, **caller):
        (study,) = build_studies(compose(["experiment=study.yaml", f"+methods.m._target_={target}", *lines]))
        tokens.append(study.bundle.token)
        job = study.job(0, study.method_names.index("m"), 0)
        return supervisor.run_batch(study.bundle, [job], 10, supervisor.Caller(**caller))

    yield fit
    for token in tokens:
        supervisor.stop_children(token)


def test_a_child_runs_behind_a_launcher_in_the_workers_session_and_ends_with_it(fit, project, monkeypatch):
    """A venv's python.exe starts the real interpreter as its child. Torque counts a job's processes by session."""
    launcher = project.path / "python"
    launcher.write_text(f'#!/bin/sh\n"{sys.executable}" "$@"\nexit $?\n')
    launcher.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(launcher))
    (record,) = fit("mine.threads").records
    child = psutil.Process(int(record.diagnostics["pid"]))
    assert record.status == Status.OK and child.ppid() != os.getpid()
    assert os.getsid(child.pid) == os.getsid(0) and os.getpgid(child.pid) != os.getpgid(0)
    assert child.environ()["NUMBA_NUM_THREADS"] == "1"
    with monkeypatch.context() as windows:
        windows.setattr(sys, "platform", "win32")  # Which has no groups to kill.
        supervisor.stop_children(supervisor._children[-1].token)
    project.wait_until(lambda: not child.is_running() or child.status() == psutil.STATUS_ZOMBIE)


def test_a_child_that_stays_frozen_is_killed_and_has_not_used_its_time_limit(fit):
    outcome = fit("odd.freeze", "+methods.m.time_limit=1", patience=1.5)
    assert outcome.killed and outcome.began and outcome.records[0].status == Status.CRASHED


def test_a_fit_that_nobody_waits_for_is_ended(fit):
    began = threading.Event()
    assert fit("mine.faulty", "+methods.m.how=hang", on_begin=began.set, is_waiting=lambda: not began.is_set()).killed


def test_a_crash_is_seen_though_an_escaped_process_holds_the_pipe(fit, monkeypatch):
    monkeypatch.setattr(supervisor, "LAST_WORDS_SECONDS", 0.5)
    assert fit("odd.escape").records[0].reason == "its process exited with status 5"
    os.kill(int(Path("escaped").read_text()), signal.SIGKILL)


def test_a_child_that_was_started_ahead_serves_the_first_batch(fit):
    before = set(psutil.Process().children())
    supervisor.start_ahead()
    (early,) = set(psutil.Process().children()) - before
    assert fit("fusedbench.estimators.methods.target_only").records[0].status == Status.OK
    assert set(psutil.Process().children()) - before == {early}
