import os
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from fusedbench.experiments import run
from fusedbench.experiments.cli import main

STUDY = """\
p: 4
replicates: 3
output: out
cluster: serial
axes:
  n: [8, 12]
methods:
  shrink: {_target_: mine.shrink, penalty: 0.5}
"""


class Project:
    """A user's working folder, with ``study.yaml`` and ``mine.py``."""

    def __init__(self, path, capsys):
        self.path, self.capsys, self.processes = path, capsys, []

    def run(self, *overrides, client=None):
        return run("study.yaml", overrides, client, progress=False)

    def command(self, *arguments):
        """Run the command line in this process, and return its exit status and all its output."""
        self.capsys.readouterr()
        status = main(arguments)
        return status, "".join(self.capsys.readouterr())

    def start(self, *overrides, **options):
        command = [sys.executable, "-m", "fusedbench.experiments", "run", "--no-report", "experiment=study.yaml"]
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        self.processes.append(subprocess.Popen([*command, *overrides], start_new_session=True, **streams, **options))
        return self.processes[-1]

    def calls(self):
        """Count the calls of ``mine.shrink`` since the last count."""
        log = self.path / "calls.log"
        count = len(log.read_text().splitlines()) if log.exists() else 0
        log.unlink(missing_ok=True)
        return count

    def stored(self):
        return sorted(self.path.glob("out/store/*.npz"))

    @staticmethod
    def wait_until(condition):
        deadline = time.monotonic() + 90
        while not condition():
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.05)


@pytest.fixture
def project(tmp_path, monkeypatch, capsys):
    shutil.copy(Path(__file__).with_name("toy_methods.py"), tmp_path / "mine.py")
    (tmp_path / "study.yaml").write_text(STUDY)
    monkeypatch.chdir(tmp_path)
    environment = dict(os.environ)
    project = Project(tmp_path, capsys)
    yield project
    os.environ.clear()
    os.environ.update(environment)
    for process in (process for process in project.processes if process.poll() is None):
        with suppress(psutil.Error):
            for descendant in psutil.Process(process.pid).children(recursive=True):
                descendant.kill()
        process.kill()
        process.communicate()
