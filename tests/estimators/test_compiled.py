"""These rest on the name under which a numba function keeps its cache."""

import errno
import importlib.util
import os
import sys

import pytest

KERNELS = """\
from fusedbench.estimators.compiled import compiled

@compiled
def inner(x):
    return x + 1

@compiled
def outer(x):
    return 2 * inner(x)
"""


@pytest.fixture
def fresh_kernel(tmp_path, monkeypatch):
    (tmp_path / "kernels.py").write_text(KERNELS)

    def load():
        spec = importlib.util.spec_from_file_location("kernels", tmp_path / "kernels.py")
        monkeypatch.setitem(sys.modules, "kernels", module := importlib.util.module_from_spec(spec))
        spec.loader.exec_module(module)
        return module.outer

    return load


def test_a_cache_is_used_and_a_damaged_one_is_renewed(fresh_kernel, tmp_path):
    assert fresh_kernel()(1) == 4
    indexes = list(tmp_path.rglob("*.nbi"))
    assert indexes
    for index in indexes:
        index.write_bytes(b"")
    for hits in (0, 1):
        kernel = fresh_kernel()
        assert kernel(1) == 4 and sum(kernel.stats.cache_hits.values()) == hits


def test_a_cache_over_its_quota_is_done_without(fresh_kernel, tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EDQUOT, "Disk quota exceeded")

    kernel = fresh_kernel()
    monkeypatch.setattr(os, "replace", refuse)
    assert kernel(1) == 4 and not list(tmp_path.rglob("*.nbi"))
