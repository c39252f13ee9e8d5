"""A kernel runs whatever the state of its cache."""

import errno
import importlib.util
import os
import sys
import tempfile

import pytest

KERNELS = """\
from fusedbench.estimators.compiled import compiled, inlined

@inlined
def inner(x):
    return x + 1

@compiled
def outer(x):
    return 2 * inner(x)
"""


@pytest.fixture
def fresh_kernel(tmp_path, monkeypatch):
    (tmp_path / "kernels.py").write_text(KERNELS)
    monkeypatch.setattr("numba.config.DEBUG_CACHE", True)

    def load():
        spec = importlib.util.spec_from_file_location("kernels", tmp_path / "kernels.py")
        monkeypatch.setitem(sys.modules, "kernels", module := importlib.util.module_from_spec(spec))
        spec.loader.exec_module(module)
        return module.outer

    return load


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("kept", [0, 40])
def test_a_cache_is_used_and_a_damaged_one_is_renewed(fresh_kernel, tmp_path, capsys, pattern, kept):
    assert fresh_kernel()(1) == 4
    (file,) = tmp_path.rglob(pattern)
    file.write_bytes(file.read_bytes()[:kept])
    for is_loaded in (False, True):
        capsys.readouterr()
        assert fresh_kernel()(1) == 4
        assert ("data loaded" in capsys.readouterr().out) == is_loaded


@pytest.mark.parametrize(
    ("module", "name", "code"),
    [(os, "replace", errno.EDQUOT), (tempfile, "TemporaryFile", errno.EROFS)],
    ids=["over quota", "read-only"],
)
def test_a_cache_that_cannot_be_written_is_done_without(fresh_kernel, tmp_path, monkeypatch, module, name, code):
    def refuse(*_, **__):
        raise OSError(code, os.strerror(code))

    kernel = fresh_kernel()
    monkeypatch.setattr(module, name, refuse)
    assert kernel(1) == 4 and not list(tmp_path.rglob("*.nbi"))
