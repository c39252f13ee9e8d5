"""``check_method``: the checks that every method must pass, built in or a user's own."""

import inspect
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array
from ..choices import check_choice
from .answers import BETWEEN_CLASSES, MATRICES, Answer, InvalidEstimateError
from .grids import Walker, grid_values, has_own_walk
from .tuning import default_grid_of

SIZES, VARIABLES = (30, 40, 35), 6
TOLERANCE = 0.02
"""The relative error between two fits that should be the same. It leaves room for a solver's own tolerance."""
_NEGLIGIBLE = 0.01
"""A part of less than this size, such as the scores of an empty graph, may be mere rounding error."""

Parts = dict[str, np.ndarray]


def check_method(
    method: Callable[..., Any],
    params: Mapping[str, Any] | None = None,
    *,
    grid: Mapping[str, Any] | None = None,
    groups: int = 3,
    skip: Collection[str] = (),
) -> list[str]:
    """Run a method on small simulated classes, and raise an ``AssertionError`` that says what it gets wrong.

    - ``shapes``: every part of its answer is finite, symmetric and of the right shape, and the samples are unchanged.
    - ``seeds``: the same samples and seed give the same answer.
    - ``units``: the estimate is in the data's units. If the method can standardize, or has a default grid, these follow
      the data's scale exactly.
    - ``variables`` and ``classes``: in another order, they give the same answer in that order. A random method may
      differ by about as much as it does between seeds.
    - ``walk``: its walk over a grid gives what single fits give.
    - ``bad_input``: samples with a missing value, or with unlike numbers of variables, get no answer.

    Parameters
    ----------
    method : function
        It takes a list with one ``(n_g, p)`` array for each class.
    params : dict, optional
        Its parameters, such as those that make it quick.
    grid : dict, optional
        For the check of its walk. By default, a few points of its default grid are taken.
    groups : int
        The number of classes, from 1 to 3.
    skip : list of str
        Checks to leave out, such as ``variables`` for a method that is meant to use their order.

    Returns
    -------
    list of str
        The checks that were passed.
    """
    for name in skip:
        check_choice("skip", name, tuple(_CHECKS))
    trial, faults = _Trial.simulated(method, dict(params or {}), grid, groups), {}
    names = [name for name in _CHECKS if name not in skip]
    with warnings.catch_warnings(action="ignore"):
        for name in names:
            try:
                _CHECKS[name](trial)
            except (AssertionError, InvalidEstimateError) as error:
                faults[name] = str(error)
    if faults:
        raise AssertionError("\n".join(f"{name}: {fault}" for name, fault in faults.items()))
    return names


@dataclass(frozen=True)
class _Trial:
    method: Any
    params: Mapping[str, Any]
    grid: Mapping[str, Any] | None
    samples: list[Array]
    truth: Array

    @classmethod
    def simulated(cls, method: Any, params: Mapping[str, Any], grid: Any, groups: int) -> "_Trial":
        rng, eye = np.random.default_rng(0), np.eye(VARIABLES)
        bands = [np.eye(VARIABLES, k=k) * rng.uniform(0.3, 0.45, VARIABLES) for k in (1, 1, 2)[:groups]]
        truth = np.stack([eye + band + band.T for band in bands])
        samples = [
            rng.multivariate_normal(0 * eye[0], np.linalg.inv(it), n) for it, n in zip(truth, SIZES, strict=False)
        ]
        return cls(method, params, grid, samples, truth)

    def takes(self, name: str) -> bool:
        return name in inspect.signature(self.method).parameters

    def settings(self, **changes: Any) -> dict[str, Any]:
        passed = {name: value for name, value in {"seed": 0, "truth": self.truth}.items() if self.takes(name)}
        return {**passed, **self.params, **changes}

    def read(self, result: Any, scaling: None = None) -> Answer:
        return Answer(result, self.truth.shape)

    def fit(self, **changes: Any) -> Parts:
        return _parts(self.read(self.method([rows.copy() for rows in self.samples], **self.settings(**changes))))

    def in_units(self, factors: Array | float) -> "_Trial":
        factors = factors * np.ones(VARIABLES)
        return replace(
            self, samples=[it * factors for it in self.samples], truth=self.truth / np.outer(factors, factors)
        )

    @cached_property
    def answer(self) -> Parts:
        return self.fit()

    @cached_property
    def allowance(self) -> dict[str, float]:
        """For each part, the error that chance alone can explain."""
        other = self.fit(seed=1) if self.takes("seed") else self.answer
        return {name: 3 * _distance(other[name], part) for name, part in self.answer.items()}

    def expect(self, got: Parts, expected: Parts, when: str) -> None:
        for name in got.keys() & expected.keys():
            error = _distance(got[name], expected[name])
            # A few pairs may lie so near a method's threshold that rounding decides them.
            bound = self.allowance.get(name, 0) + (0.4 if expected[name].dtype == bool else TOLERANCE)
            _require(error <= bound, f"{when}, {name} is off by {error:.2g} of its size")


def _parts(answer: Answer) -> Parts:
    parts = {name: np.asarray(part) for name, part in answer.detached().parts().items() if name != "deviations"}
    if "edge_score" in parts:
        parts["edge_score"] = np.where(np.eye(VARIABLES), 0, parts["edge_score"])
    return parts


def _distance(got: np.ndarray, expected: np.ndarray) -> float:
    size = np.max([np.linalg.norm(1.0 * got), np.linalg.norm(1.0 * expected), _NEGLIGIBLE])
    return float(np.linalg.norm(1.0 * got - expected) / size)


def _require(holds: Any, fault: str) -> None:
    if not holds:
        raise AssertionError(fault)


def _shapes(trial: _Trial) -> None:
    given = [rows.copy() for rows in trial.samples]
    trial.read(trial.method(given, **trial.settings())).estimate()
    _require(all(map(np.array_equal, given, trial.samples)), "the method changed the samples that it was given")


def _seeds(trial: _Trial) -> None:
    again = trial.fit()
    is_same = all(_distance(again[name], part) < 1e-10 for name, part in trial.answer.items())
    _require(is_same, "two fits of the same samples differ. Take a parameter `seed`, and draw from it alone")


def _units(trial: _Trial) -> None:
    if "precision" in trial.answer:
        # Whatever the penalty does, a precision matrix roughly inverts the covariance. A wrong scale is 900 times off.
        large = trial.in_units(30)
        products = [
            np.sum(rows @ it * rows) / rows.size
            for rows, it in zip(large.samples, large.fit()["precision"], strict=True)
        ]
        _require(all(0.02 < it < 50 for it in products), "the precision is not in the data's units")
    if trial.takes("standardize"):
        factors = np.geomspace(0.1, 30, VARIABLES)
        got = _rescaled(trial.in_units(factors).fit(standardize=True), np.outer(factors, factors))
        trial.expect(got, trial.fit(standardize=True), "standardized, in other units")
    if default_grid_of(trial.method):
        fits = [
            it.fit(**{name: values[1] for name, values in _few_points(it).items()}) for it in (trial, trial.in_units(8))
        ]
        trial.expect(_rescaled(fits[1], 64), fits[0], "on the default grid, in other units")


def _rescaled(parts: Parts, units: Array | float) -> Parts:
    return {name: part * units if name in ("precision", "difference") else part for name, part in parts.items()}


def _few_points(trial: _Trial) -> dict[str, Sequence[float]]:
    grid = trial.method.default_grid(trial.samples, **trial.settings())
    return {name: [values[len(values) * k // 4] for k in (1, 2, 3)] for name, values in grid.items()}


def _variables(trial: _Trial) -> None:
    order = np.random.default_rng(1).permutation(VARIABLES)
    moved = replace(trial, samples=[rows[:, order] for rows in trial.samples], truth=trial.truth[:, order][:, :, order])
    expected = {name: it[..., order, :][..., order] if name in MATRICES else it for name, it in trial.answer.items()}
    trial.expect(moved.fit(), expected, "with the variables in another order")


def _classes(trial: _Trial) -> None:
    moved = replace(trial, samples=trial.samples[::-1], truth=trial.truth[::-1])
    expected = {name: _in_reverse(name, part) for name, part in trial.answer.items()}
    trial.expect(moved.fit(), expected, "with the classes in reverse")


def _in_reverse(name: str, part: np.ndarray) -> np.ndarray:
    if name in BETWEEN_CLASSES:
        return part[::-1, ::-1]
    if name in ("difference", "partial_difference"):
        return -part
    return part[::-1] if name in MATRICES else part


def _walk(trial: _Trial) -> None:
    if trial.grid:
        grid = {name: grid_values(name, spec) for name, spec in trial.grid.items()}
    else:
        grid = {name: list(it) for name, it in _few_points(trial).items()} if default_grid_of(trial.method) else {}
    if not (grid and has_own_walk(trial.method)):
        return
    fixed = {name: value for name, value in trial.settings().items() if name not in grid}
    walker = Walker(trial.method, trial.samples, fixed, grid, lambda result, _: trial.read(result))
    for indices, result in trial.method.walk(trial.samples, walker.grid, **fixed):
        point = walker.indices.index(tuple(indices))
        if isinstance(result, Exception):
            _require(walker.try_at(point) is None, f"only the walk fails at {walker.values(point)}")
            continue
        trial.expect(
            _parts(trial.read(result)), _parts(walker.fit_at(point)), f"in the walk, at {walker.values(point)}"
        )


def _bad_input(trial: _Trial) -> None:
    missing = [rows.copy() for rows in trial.samples]
    missing[-1][2, 1] = np.nan
    unlike = [*trial.samples, trial.samples[0][:, 1:]]
    for samples, fault in (missing, "a missing value"), (unlike, "unlike numbers of variables"):
        try:
            replace(trial, samples=samples).fit()
        except Exception:
            continue
        raise AssertionError(f"the method gave an answer for samples with {fault}")


_CHECKS: dict[str, Callable[[_Trial], None]] = {
    "shapes": _shapes,
    "seeds": _seeds,
    "units": _units,
    "variables": _variables,
    "classes": _classes,
    "walk": _walk,
    "bad_input": _bad_input,
}
