"""The common checks over every declared method, and that they catch what they are meant to."""

import shutil
from functools import partial
from inspect import signature
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from fusedbench.estimators import Estimate, check_method, methods
from fusedbench.estimators.contract import manual

QUICK = {
    "bmggm": {"iterations": 600, "burn_in": 100},
    "horseshoe": {"burn_in": 50, "draws": 200},
    "joint_horseshoe": {"tau_sq": 10, "form": "model"},
    "fused_elastic_net": {"sparsity": 2, "ridge": 1, "fusion": 1},
    "ssjgl": {"v0": [0.2, 0.1]},
    "graphical_lasso": {"alpha": 0.1},
    "nct": {"permutations": 39},
    "stabjgl": {"subsamples": 5},
    "score_test": {"permutations": 19},
    "r_function": {"function": "shrink", "script": str(Path(__file__).with_name("methods.R"))},
}
"""Settings that make a method quick, where its defaults do not."""
TWO_CLASSES = ("dtrace", "fisher_z", "nct", "xia_test")


@pytest.mark.parametrize("name", methods.__all__)
def test_a_declared_method_passes_the_common_checks(name):
    if name == "r_function" and not shutil.which("Rscript"):
        pytest.skip("needs R")
    assert len(check_method(getattr(methods, name), QUICK.get(name), groups=2 if name in TWO_CLASSES else 3)) == 7


@pytest.mark.parametrize("name", methods.__all__)
def test_a_declaration_explains_each_parameter(name):
    declaration = getattr(methods, name).declaration
    assert manual.summary(declaration).endswith(".") and "|  |\n" not in manual.entry(name, declaration) + "\n"


@pytest.mark.parametrize("name", methods.__all__)
def test_the_manuals_example_has_settings_that_the_method_takes(name):
    method = getattr(methods, name)
    call = eval(f"bind([], {method.declaration.example})", {"bind": signature(method).bind, "truth": None})
    assert call.arguments["samples"] == []


def shrink(samples, penalty=0.1):
    return np.stack([np.linalg.inv(y.T @ y / len(y) + penalty * np.eye(y.shape[1])) for y in samples])


def on_the_wrong_scale(samples):
    return shrink([y / y.std(axis=0) for y in samples])


def unseeded(samples):
    return shrink(samples, np.random.default_rng().uniform(0.1, 0.1001))


def overwriting(samples):
    samples[0] -= samples[0].mean(axis=0)
    return shrink(samples)


def banded(samples):
    return np.triu(np.tril(shrink(samples), 1), -1)


def first_class_only(samples):
    return shrink([samples[0]] * len(samples))


def imputing(samples):
    return shrink([np.nan_to_num(y) for y in samples])


def with_a_wrong_walk(samples, penalty):
    return shrink(samples, penalty)


with_a_wrong_walk.walk = lambda samples, grid: (((i,), shrink(samples)) for i in range(len(grid["penalty"])))


@pytest.mark.parametrize(
    ("method", "check"),
    [
        (on_the_wrong_scale, "units"),
        (unseeded, "seeds"),
        (overwriting, "shapes"),
        (lambda samples: shrink(samples)[:2], "shapes"),
        (banded, "variables"),
        (first_class_only, "classes"),
        (imputing, "bad_input"),
    ],
)
def test_each_check_catches_its_fault(method, check):
    with pytest.raises(AssertionError, match=f"(?m)^{check}: "):
        check_method(method)


def test_a_walk_is_held_to_single_fits_and_a_check_can_be_skipped():
    with pytest.raises(AssertionError, match=r"^walk: .*'penalty': 1"):
        check_method(with_a_wrong_walk, {"penalty": 0.1}, grid={"penalty": [0.1, 1]})
    assert "variables" not in check_method(banded, skip=["variables"])


@pytest.mark.parametrize(
    "method",
    [
        partial(shrink, penalty=1),
        lambda samples: Estimate(difference=np.subtract(*shrink(samples)[::-1])),
        lambda samples: SimpleNamespace(edge_score=abs(shrink(samples))),
        lambda samples: Estimate(difference_score=abs(np.subtract(*shrink(samples))), global_p_value=0.3),
    ],
)
def test_a_plain_function_passes(method):
    assert len(check_method(method, groups=2)) == 7
