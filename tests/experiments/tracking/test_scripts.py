"""A script's method is keyed by all that decides its answer, however it was put together."""

import pickle
import sys
from pathlib import Path
from types import ModuleType

import pytest

from fusedbench.experiments.tracking.code import Tracker

START = """\
import functools, helper

class Scaled:
    def __init__(self, function, factor=1):
        functools.update_wrapper(self, function)
        self.factor = factor
    def __call__(self, x):
        return self.factor * self.__wrapped__(x)

def scaled(factor):
    return lambda function: functools.wraps(function)(lambda x: factor * function(x))

def plain(x, factor=1):
    return factor * x
"""
HELPER = """\
import functools
def plain(x): return x
def scaled(function, factor): return functools.wraps(function)(lambda x: factor * function(x))
class Scaled:
    def __init__(self, function): functools.update_wrapper(self, function)
    def __call__(self, x): return LEVEL * self.__wrapped__(x)
"""
KINDS = {
    "class": "class S:\n def __init__(s, f): s.__wrapped__ = f\n def __call__(s, x): return LEVEL * x\nm = S(plain)",
    "state": "m = Scaled(plain, LEVEL)",
    "closure": "m = scaled(LEVEL)(plain)",
    "partial": "m = functools.partial(plain, factor=LEVEL)",
    "named partial": "m = functools.update_wrapper(functools.partial(plain, factor=LEVEL), plain)",
    "bound method": "class C:\n k = LEVEL\n @scaled(1)\n def one(s): return s.k\nf = C().one\nm = lambda x: x * f()",
    "metaclass": "class M(type):\n def __call__(c, x): return LEVEL * x\nclass m(metaclass=M): pass",
    "cache": "@functools.cache\ndef power(k): return LEVEL * power(k - 1) if k else 1\nm = lambda x: x * power(1)",
    "around a module's function": "m = scaled(LEVEL)(helper.plain)",
    "a module's closure": "m = helper.scaled(helper.plain, LEVEL)",
    "a module's class": "m = helper.Scaled(plain)",
}


def version(kind, level, monkeypatch, comment=""):
    """Run the script, and return its method's version once a process without the script has got its answer."""
    helper_level = level if kind == "a module's class" else 1
    Path("helper.py").write_text(HELPER.replace("LEVEL", str(helper_level)))
    for name, text in ("helper", Path("helper.py").read_text()), ("__main__", comment + START + KINDS[kind]):
        monkeypatch.setitem(sys.modules, name, ModuleType(name))
        exec(text.replace("LEVEL", str(level)), vars(sys.modules[name]))
    tracker = Tracker([Path.cwd()])
    code = tracker.code("__main__.m", tracker.load("__main__.m"))
    monkeypatch.setitem(sys.modules, "__main__", ModuleType("__main__"))
    assert pickle.loads(tracker.interactive["__main__.m"])(2) == 2 * level
    return code.version


@pytest.mark.parametrize("kind", KINDS)
def test_an_edit_changes_the_version_and_a_comment_does_not(project, monkeypatch, kind):
    first = version(kind, 1, monkeypatch)
    assert version(kind, 1, monkeypatch, "# A comment.\n") == first != version(kind, 3, monkeypatch)
