"""A kernel runs whatever the state of its cache."""

import errno
import importlib.util
import os
import sys
import tempfile

import numpy as np
import pytest

KERNELS = """\
from fusedbench.estimators.compiled import compiled
from kernel_helpers import inner

@compiled
def outer(x):
    return 2 * inner(x)
"""
HELPERS = """\
from fusedbench.estimators.compiled import inlined

@inlined
def inner(x):
    return x + 1
"""


@pytest.fixture
def fresh_kernel(tmp_path, monkeypatch):
    (tmp_path / "kernels.py").write_text(KERNELS)
    (tmp_path / "kernel_helpers.py").write_text(HELPERS)
    monkeypatch.setattr("numba.config.DEBUG_CACHE", True)

    def load():
        for name in "kernel_helpers", "kernels":
            spec = importlib.util.spec_from_file_location(name, tmp_path / f"{name}.py")
            monkeypatch.setitem(sys.modules, name, module := importlib.util.module_from_spec(spec))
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


def test_an_edit_of_a_helper_in_another_file_renews_the_kernel(fresh_kernel, tmp_path):
    assert fresh_kernel()(1) == 4
    (tmp_path / "kernel_helpers.py").write_text(HELPERS.replace("x + 1", "x + 10"))
    assert fresh_kernel()(1) == 22


def test_code_that_was_filed_under_another_type_of_array_is_renewed(fresh_kernel, tmp_path):
    kernel, single, double = fresh_kernel(), np.ones(3, np.float32), np.ones(3)
    kernel(single), kernel(double)
    first, second = sorted(tmp_path.rglob("*.nbc"))
    second.write_bytes(first.read_bytes())
    np.testing.assert_array_equal(fresh_kernel()(double), [4, 4, 4])
