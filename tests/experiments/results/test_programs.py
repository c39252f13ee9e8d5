"""Programs and configs that were written for either release still work."""

import json
import runpy
import shutil
import sys
from importlib import import_module
from inspect import signature
from pathlib import Path
from types import ModuleType

import cloudpickle
import numpy as np
import pytest

from fusedbench.experiments.config.compose import compose
from fusedbench.experiments.study.build import build_studies

HERE = Path(__file__).parent
both_releases = pytest.mark.parametrize("release", ["release_1", "release_2"])


@both_releases
def test_the_public_functions_take_the_same_arguments(release):
    for dotted, then in json.loads((HERE / release / "signatures.json").read_text()).items():
        package, _, name = dotted.rpartition(".")
        now = signature(getattr(import_module(f"fusedbench.{package}"), name))
        positional = [it.name for it in now.parameters.values() if it.kind != it.KEYWORD_ONLY]
        assert positional[: len(then["positional"])] == then["positional"], dotted
        assert {key: repr(now.parameters[key].default) for key in then["defaults"]} == then["defaults"], dotted
        now.bind(**dict.fromkeys(then["required"]))


@both_releases
@pytest.mark.filterwarnings("ignore:the authors' form")
def test_a_program_gives_the_same_numbers(release):
    found = runpy.run_path(str(HERE / "release_2/program.py"))[release]()
    for name, expected in json.loads((HERE / release / "program.json").read_text()).items():
        np.testing.assert_allclose(np.asarray(found[name], float), expected, rtol=1e-3, atol=1e-3, err_msg=name)


def test_the_methods_of_a_saved_config_keep_their_keys():
    (study,) = build_studies(compose([f"experiment={HERE / 'release_2/methods.yaml'}"]))
    released = json.loads((HERE.parent / "study/released_keys.json").read_text())["methods"]
    assert dict(zip(study.method_names, study.cells[0].series, strict=True)) == released


@both_releases
@pytest.mark.skipif(
    sys.version_info[:2] != (3, 11) or cloudpickle.__version__ != "3.1.3",
    reason="a script's key holds its bytecode, which is that of Python 3.11 and cloudpickle 3.1.3",
)
def test_a_scripts_fits_are_kept(project, monkeypatch, release):
    shutil.copytree(HERE / release, ".", dirs_exist_ok=True)
    monkeypatch.setitem(sys.modules, "__main__", ModuleType("__main__"))
    exec(compile(Path("script.py").read_text(), "script.py", "exec"), vars(sys.modules["__main__"]))
    assert ": 0 fits to do, 2 stored" in project.command("run", "--no-report", "experiment=script.yaml")[1]
