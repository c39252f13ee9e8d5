"""A stored number never outlives the code that made it, and that code reaches workers that lack the files."""

import pickle
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest

from fusedbench.experiments import load
from fusedbench.experiments.config.compose import compose
from fusedbench.experiments.study.build import build_studies
from fusedbench.experiments.worker.fitting import Fitter

LINES = "n=8", "replicates=1", "~methods.shrink"
METHOD = """
import numpy as np
from types import SimpleNamespace
def method(samples):
    {}
    return SimpleNamespace(precision=np.stack([np.eye(4)] * 2), diagnostics={{"level": level()}})
"""
ADD = "import sys, pathlib; sys.path.insert(0, str(pathlib.Path(__file__).parent / 'lib'))"
C_MODULE = """#include <Python.h>
static PyObject *level(PyObject *self, PyObject *none) { return PyLong_FromLong(LEVEL); }
static PyMethodDef methods[] = {{"level", level, METH_NOARGS}, {NULL}};
static PyModuleDef module = {PyModuleDef_HEAD_INIT, "fast", NULL, -1, methods};
PyMODINIT_FUNC PyInit_fast(void) { return PyModule_Create(&module); }
"""
SCRIPT = """\
import multiprocessing
from dataclasses import dataclass
import numpy as np
import helper
from fusedbench.experiments import run

@dataclass
class Fit:
    precision: np.ndarray

def one(y):
    return np.eye(4) * helper.level() * len({"a", "b", "c"})

def method(samples):
    with multiprocessing.Pool(1) as pool:
        return Fit(np.stack(pool.map(one, samples)))

if __name__ == "__main__":
    lines = ["n=8", "replicates=1", "~methods.shrink", "+methods.m._target_=__main__.method"]
    assert (run("study.yaml", lines).status == 0).all()
"""


def write_helper(level, path="code/lib/helper.py"):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(f"def level():\n    return {level}\n")


def without_the_files(*lines):
    """Fit as a worker would that has none of the folder ``code``."""
    (study,) = build_studies(compose(["experiment=study.yaml", *LINES, *lines], "code"))
    bundle = pickle.loads(pickle.dumps(study.bundle))
    shutil.rmtree("code")
    return Fitter(bundle).fit(study.job(0, 0, 0), catch=False)


def run_with(project, *lines):
    assert (
        project.command("run", "--no-report", "--config-dir", "code", "experiment=study.yaml", *LINES, *lines)[0] == 0
    )
    return load("out").squeeze()


@pytest.mark.parametrize(
    ("top", "inside"),
    [
        (f"{ADD}\nfrom helper import level", ""),
        (f"{ADD}\nlevel = __import__('hel' + 'per').level", ""),
        ("", f"{ADD}; from helper import level"),
        (
            "import runpy\nlevel = runpy.run_path(__file__.replace('outer', 'lib/helper'))['level']",
            "",
        ),
    ],
)
def test_a_helper_is_tracked_and_sent(project, top, inside):
    line = "+methods.m._target_=outer.method"
    for level in (1, 22):
        write_helper(level)
        Path("code/outer.py").write_text(top + METHOD.format(inside))
        results = run_with(project, line)
        assert results.level == level and "warnings" not in results
    assert without_the_files(line).diagnostics["level"] == 22


def test_what_cannot_be_tracked_is_named(project):
    write_helper(1, "code/late.py")
    Path("code/outer.py").write_text(METHOD.format("level = __import__('la' + 'te').level"))
    texts = run_with(project, "+methods.m._target_=outer.method", "replicates=2").warnings
    assert texts.str.contains("late.py was loaded during the fit, and is not tracked").all()


@pytest.mark.skipif(shutil.which("gcc") is None, reason="needs gcc")
def test_a_rebuilt_extension_is_tracked_and_sent(project):
    Path("code").mkdir()
    Path("fast.c").write_text(C_MODULE)
    Path("code/outer.py").write_text("from fast import level" + METHOD.format(""))
    built, line = f"code/fast{sysconfig.get_config_var('EXT_SUFFIX')}", "+methods.m._target_=outer.method"
    for level in (1, 2):
        options = "-shared", "-fPIC", f"-DLEVEL={level}", f"-I{sysconfig.get_path('include')}"
        subprocess.run(["gcc", *options, "fast.c", "-o", built], check=True)
        assert run_with(project, line).level == level
    assert without_the_files(line).diagnostics["level"] == 2


@pytest.mark.skipif(shutil.which("Rscript") is None, reason="needs R")
def test_what_r_sources_is_tracked_and_sent(project):
    Path("code/R").mkdir(parents=True)
    Path("code/main.R").write_text(
        'for (name in list.files("R", full.names = TRUE)) source(name)\n'
        "fit <- function(samples) lapply(samples, function(y) level * diag(4))\n"
        'late <- function(samples) { source(paste0("code/", "late.R")); fit(samples) }\n'
    )
    Path("code/late.R").write_text("unused <- 1\n")
    lines, losses = ("+methods.r=r_function", "methods.r.script=main.R", "methods.r.function=fit"), []
    for level in (1, 2):
        Path("code/R/helper.R").write_text(f"level <- {level}\n")
        losses.append(run_with(project, *lines).frobenius.values)
    assert (losses[0] != losses[1]).all() and "warnings" not in load("out")
    assert "late.R was loaded" in run_with(project, *lines[:2], "methods.r.function=late").warnings.item()
    np.testing.assert_array_equal(without_the_files(*lines).arrays["frobenius"], losses[1])


def test_the_processes_of_a_method_find_its_module(project):
    write_helper(3, "code/helper.py")
    inside = """with multiprocessing.get_context("spawn").Pool(1) as pool:
        first = pool.apply_async(helper.level).get(120)
    level = lambda: first + joblib.Parallel(n_jobs=2)([joblib.delayed(helper.level)()])[0]"""
    Path("code/outer.py").write_text("import helper, joblib, multiprocessing" + METHOD.format(inside))
    assert run_with(project, "+methods.m._target_=outer.method", "cluster=local", "cluster.workers=1").level == 6


def test_the_processes_that_joblib_keeps_do_not_serve_a_later_run(project):
    """This rests on joblib's name for them, and on the place of its copy of loky."""
    inside = "level = lambda: joblib.Parallel(n_jobs=2)([joblib.delayed(helper.level)()])[0]"
    for level in (1, 22):
        write_helper(level, "code/helper.py")
        Path("code/outer.py").write_text("import helper, joblib" + METHOD.format(inside))
        assert run_with(project, "+methods.m._target_=outer.method").level == level


def test_a_scripts_method_is_keyed_by_what_it_does(project):
    def to_do(text, level):
        write_helper(level, "helper.py")
        Path("script.py").write_text(text)
        done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return ": 1 fits to do" in done.stderr

    assert [to_do(SCRIPT, 1), to_do(f"# A comment.\n{SCRIPT}", 1), to_do(SCRIPT, 22)] == [True, False, True]


def test_a_topology_with_a_generator_of_its_own_gets_a_warning(project):
    Path("graphs.py").write_text(
        "import numpy as np, mine\nRNG = np.random.default_rng(0)\n"
        "def own(p): return mine.chain(p, RNG)\ndef shared(p): return mine.chain(p, np.random)\n"
    )
    with pytest.warns(UserWarning) as caught:
        for name in ("own", "shared"):
            project.run(f"topology._target_=graphs.{name}")
    assert len(caught) == 1 and "graphs.own has a random generator of its own" in str(caught[0].message)


@pytest.mark.parametrize(
    ("module", "reading"),
    [
        ("pack/__init__", "resources.files(__name__).joinpath('data', 'level' + '.txt').read_text()"),
        ("pack/inner", "pkgutil.get_data(__package__, 'data/level.txt')"),
        ("lone", "(resources.files('pack') / 'data/level.txt').read_text()"),
        ("lone", "pkgutil.get_data(__name__, 'beside.txt')"),
    ],
)
def test_package_data_is_tracked_and_sent(project, module, reading):
    Path("code/pack/data").mkdir(parents=True)
    Path("code/pack/__init__.py").touch()
    top = "import pkgutil\nfrom importlib import resources"
    Path(f"code/{module}.py").write_text(top + METHOD.format(f"level = lambda: int({reading})"))
    line = f"+methods.m._target_={module.removesuffix('/__init__').replace('/', '.')}.method"
    for level in (1, 22):
        Path("code/beside.txt" if "beside" in reading else "code/pack/data/level.txt").write_text(str(level))
        assert run_with(project, line).level == level
    assert without_the_files(line).diagnostics["level"] == 22
