import errno
import fcntl
import json
import os
import socket
import sys
from types import SimpleNamespace

import pytest

from fusedbench.experiments.results.lock import LOCK, claim, is_live

OWN = f"process {os.getpid()} on {socket.gethostname()} holds"


def assert_one_run_at_a_time(folder):
    with claim(folder):
        assert is_live(folder)
        with pytest.raises(ValueError, match=f"another run is using .*{OWN} .*{LOCK}"), claim(folder):
            pass
        assert is_live(folder)
    assert not is_live(folder)
    with claim(folder):
        pass


@pytest.fixture(params=[errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def no_locks(request, monkeypatch):
    def flock(*_):
        raise OSError(request.param, os.strerror(request.param))

    monkeypatch.setattr(fcntl, "flock", flock)


def test_a_second_run_is_told_the_lock_and_its_owner(tmp_path, capsys):
    assert_one_run_at_a_time(tmp_path)
    assert not capsys.readouterr().err


def test_without_locks_a_run_warns_and_still_sees_another_on_its_machine(tmp_path, no_locks, capsys):
    assert_one_run_at_a_time(tmp_path)
    assert "cannot be locked on this file system" in capsys.readouterr().err


def test_without_locks_a_run_on_another_node_is_named_and_its_files_are_spared(tmp_path, no_locks, capsys):
    (tmp_path / LOCK).write_text(json.dumps({"host": "node7", "pid": os.getpid(), "started": 1.0}))
    (tmp_path / ".results.nc.1.partial").touch()
    assert not is_live(tmp_path)
    with claim(tmp_path):
        assert (tmp_path / ".results.nc.1.partial").exists()
    assert f"last held by process {os.getpid()} on node7" in capsys.readouterr().err


def test_on_an_imitation_of_windows(tmp_path, monkeypatch):
    held = set()

    def locking(descriptor, mode, count):
        place = os.lseek(descriptor, 0, os.SEEK_CUR)
        assert place > os.fstat(descriptor).st_size, "a locked byte could not be read"
        if mode == "unlock":
            held.remove(place)
            return
        if place in held:
            raise PermissionError(errno.EACCES, "Permission denied")
        held.add(place)

    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(locking=locking, LK_NBLCK="lock", LK_UNLCK="unlock"))
    monkeypatch.setitem(sys.modules, "fcntl", None)
    monkeypatch.setattr(sys, "platform", "win32")
    assert_one_run_at_a_time(tmp_path)
