"""What differs on Windows and Macs, by imitation."""

import errno
import resource
import signal
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from fusedbench.experiments import cli, files, load, process
from fusedbench.experiments.clusters.scheduler import make_room_for
from fusedbench.experiments.results.records import Status
from fusedbench.experiments.study.revisions import CHANGES
from fusedbench.experiments.tracking import sources
from fusedbench.experiments.tracking.imports import Source
from fusedbench.experiments.tracking.snapshot import code_checksum
from fusedbench.experiments.worker import child as fitter


@pytest.fixture
def busy(monkeypatch):
    """Have results.nc refuse this many replacements, as an open file does on Windows."""
    windows = SimpleNamespace(platform="win32")
    left, replace = SimpleNamespace(refusals=0), Path.replace

    def refuse(source, target):
        if Path(target).name == "results.nc" and left.refusals:
            left.refusals -= 1
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refuse)
    monkeypatch.setattr(files, "BUSY_PAUSES", (0, 0, 0))
    monkeypatch.setattr(files, "sys", windows)
    return left


def test_a_file_that_is_open_for_a_moment_is_outwaited(project, busy):
    busy.refusals = 3
    project.run()
    assert Path("out/results.nc").exists() and not busy.refusals


def test_a_file_that_stays_open_is_named_and_nothing_is_lost(project, busy, monkeypatch):
    busy.refusals = 99
    with pytest.raises(PermissionError) as caught:
        project.run()
    assert (load("out").status == Status.OK).all() and not list(Path("out").glob(".*.partial"))
    monkeypatch.setattr(cli, "sys", SimpleNamespace(platform="win32"))
    assert "results.nc: Access is denied. If another program has it open" in cli._cause(caught.value)


def test_on_windows_ctrl_c_is_kept_from_a_new_process(monkeypatch):
    monkeypatch.setattr(subprocess, "Popen", lambda command, env, **options: options)
    monkeypatch.setattr(process, "sys", SimpleNamespace(platform="win32", executable="python.exe", path=[]))
    assert process.start_module("any") == {"creationflags": 0x200}


def test_a_time_limit_needs_no_alarm_signal(project, monkeypatch):
    monkeypatch.delattr(signal, "setitimer")
    Path("spin.py").write_text("import time\ndef method(samples):\n    while True:\n        time.sleep(0.01)\n")
    results = project.run("replicates=1", "n=8", "+methods.spin={_target_:spin.method,time_limit:0.1}")
    assert results.status.values.ravel().tolist() == [Status.OK, Status.TIMED_OUT]


def test_without_the_kernels_help_a_process_still_ends_with_its_owner():
    with subprocess.Popen(["sleep", "60"]) as owner:
        program = (
            "import psutil, runpy, sys, time\n"
            f"end_with = runpy.run_path({process.__file__!r})['end_with']\n"
            f"sys.platform = 'darwin'; end_with({owner.pid}); print(flush=True); time.sleep(60)"
        )
        with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE) as child:
            child.stdout.readline()
            assert child.poll() is None
            owner.kill()
            assert child.wait() == 1


@pytest.mark.parametrize("hard", [resource.RLIM_INFINITY, 2000, 256])
def test_the_limit_on_open_files_is_raised_or_named(monkeypatch, hard):
    limits = [256, hard]

    def setrlimit(_, wanted):
        if not 0 < wanted[0] <= (1500 if hard == resource.RLIM_INFINITY else hard):  # A Mac has a ceiling of its own.
            raise ValueError("not allowed")
        limits[:] = wanted

    monkeypatch.setattr(resource, "getrlimit", lambda _: tuple(limits))
    monkeypatch.setattr(resource, "setrlimit", setrlimit)
    if hard == 256:
        with pytest.raises(
            OSError, match=r"the limit is 256\. Have it raised \(ulimit -n\), or set cluster\.workers=\d"
        ):
            make_room_for(100)
    else:
        make_room_for(100)
        assert limits[0] > 500


def test_an_installed_module_with_windows_line_ends_is_the_same_on_a_linux_worker(monkeypatch):
    def check(text):
        monkeypatch.setattr(sources, "find_installed", lambda name: Source(name, text, False))
        fitter._check_installed({"lab": code_checksum(b"a = 1\r\nb = 2\r\n")}, len(CHANGES))

    check(b"a = 1\nb = 2\n")
    with pytest.raises(ValueError, match="copy of lab is not the one"):
        check(b"a = 1\nb = 3\n")


def test_line_ends_change_no_key(project):
    project.run()
    Path("mine.py").write_bytes(Path("mine.py").read_bytes().replace(b"\n", b"\r\n"))
    assert project.calls() == 6
    project.run()
    assert project.calls() == 0
