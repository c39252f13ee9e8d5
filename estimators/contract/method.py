"""``Method``: a declaration made into a function of samples, for Python, for a study and for ``fit`` alike."""

import inspect
import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import MISSING, replace
from functools import cached_property
from pathlib import Path
from typing import Any, get_type_hints
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, as_samples
from ..correlations.kinds import SCORES, require_variation
from ..correlations.polychoric import MOST_LEVELS, is_ordinal
from ..errors import InputError
from ..scaling import Scaling
from .estimate import Estimate
from .estimator import Estimator, Prepared, Walk, parameter_fields
from .manual import docstring
from .tuning import tune

_OTHERS = "others"


class Method:
    """Make a declaration into a function ``method(samples, **params)`` that returns an ``Estimate``.

    Parameters
    ----------
    declaration : subclass of Estimator
        The method's parameters and its fit.

    Attributes
    ----------
    check, walk, warm_up, loads, default_grid
        What a study and ``tune`` look for in any method.
    """

    def __init__(self, declaration: type[Estimator]) -> None:
        self.declaration = declaration
        self.__name__, self.__module__ = declaration.__name__, declaration.__module__
        self.__doc__ = docstring(declaration)

    def __repr__(self) -> str:
        return f"<method {self.__name__}{self._signature}>"

    def __getattr__(self, name: str) -> Any:
        # As a plain attribute, ``functools.wraps`` would copy it over the signature of a user's wrapper.
        if name == "__signature__":
            return self._signature
        raise AttributeError(f"a method has no attribute {name!r}")

    def __call__(self, samples: Sequence[ArrayLike] | Array, *args: Any, **params: Any) -> Estimate:
        estimator = self._configured(args, params)
        if open_grid := _left_open(estimator):
            given = self._signature.bind(samples, *args, **params).arguments
            fixed = {name: value for name, value in given.items() if name not in ("samples", *open_grid)}
            return tune(self, samples, by="authors", **fixed)
        data = _prepare(estimator, samples)
        estimator.check([len(rows) for rows in data.original], data.original[0].shape[1])
        return data.finished(estimator.fit(data))

    def check(self, sizes: Sequence[int], p: int, **params: Any) -> None:
        """Refuse settings that cannot serve classes of these sizes, before any samples are drawn."""
        estimator = self._before_the_run(params)
        _check_sizes(estimator, sizes)
        largest: dict[str, Any] = {name: estimator.grid[name][-1] for name in _left_open(estimator)}
        replace(estimator, **largest).check(sizes, p)

    def loads(self, **params: Any) -> Sequence[Path]:
        # A grid's parameters are not among these, and most methods load nothing.
        return [] if self.declaration.loads is Estimator.loads else self._before_the_run(params).loads()

    def warm_up(self) -> None:
        self.declaration.warm_up()

    def warm_up_at(self, p: int) -> None:
        self.declaration.warm_up_at(p)

    def default_grid(
        self, samples: Sequence[Array], names: Collection[str] | None = None, /, **params: Any
    ) -> dict[str, list[float]]:
        """Return the default grid, or that of the parameters in ``names``, at the scale of the samples."""
        relative = {name: values for name, values in self.declaration.grid.items() if names is None or name in names}
        estimator = self._configured((), params | {name: values[-1] for name, values in relative.items()})
        units = estimator.grid_units(_prepare(estimator, samples))
        # Rounding gives the same grid on machines that differ in the last digit.
        return {name: [float(f"{value * units[name]:.12g}") for value in values] for name, values in relative.items()}

    def walk(self, samples: Sequence[Array], grid: Mapping[str, Sequence[Any]], **params: Any) -> Walk:
        """Yield every point of a grid. Points whose estimates are the same share one object."""
        walks = self.declaration.walks
        others = [name for name in grid if name not in walks]
        for outer in np.ndindex(*(len(grid[name]) for name in others)):
            place = dict.fromkeys(grid, 0) | dict(zip(others, outer, strict=True))
            estimator = self._configured((), params | {name: grid[name][i] for name, i in place.items()})
            if _left_open(estimator):
                raise InputError("has no value, and is not in the grid", key=_left_open(estimator)[0])
            inner = {name: _checked_values(estimator, name, grid.get(name)) for name in walks}
            data = _prepare(estimator, samples)
            restored: WeakKeyDictionary[Estimate, Estimate] = WeakKeyDictionary()
            for indices, estimate in estimator.walk(data, inner):
                place.update(zip(walks, indices, strict=True))
                if isinstance(estimate, Estimate) and (data.scaling.rescales or data.correlation != "pearson"):
                    if estimate not in restored:
                        restored[estimate] = data.finished(replace(estimate))  # a copy, so the key can die
                    estimate = restored[estimate]
                yield tuple(place[name] for name in grid), estimate

    def _before_the_run(self, params: Mapping[str, Any]) -> Estimator:
        return self._configured((), {"truth": None, **params} if "truth" in self._signature.parameters else params)

    def _configured(self, args: Sequence[Any], params: Mapping[str, Any]) -> Estimator:
        settings = self._signature.bind(None, *args, **params).arguments
        del settings["samples"]
        return self.declaration(**settings)

    @cached_property
    def _signature(self) -> inspect.Signature:
        kinds, types = inspect.Parameter, get_type_hints(self.declaration)
        parameters = [kinds("samples", kinds.POSITIONAL_OR_KEYWORD)]
        for each in parameter_fields(self.declaration):
            if each.name == _OTHERS:
                parameters.append(kinds(_OTHERS, kinds.VAR_KEYWORD))
            else:
                kind = kinds.KEYWORD_ONLY if each.kw_only else kinds.POSITIONAL_OR_KEYWORD
                default = kinds.empty if each.default is MISSING else each.default
                parameters.append(kinds(each.name, kind, default=default, annotation=types[each.name]))
        return inspect.Signature(sorted(parameters, key=lambda it: it.kind), return_annotation=Estimate)


def _left_open(estimator: Estimator) -> list[str]:
    """Name the parameters that a method which is tuned by default has still to choose."""
    return [name for name in estimator.grid if estimator.tuned_by_default and getattr(estimator, name) is None]


def _checked_values(estimator: Estimator, name: str, values: Sequence[Any] | None) -> list[Any]:
    if values is None:
        return [getattr(estimator, name)]
    return [getattr(replace(estimator, **{name: value}), name) for value in values]


def _check_sizes(estimator: Estimator, sizes: Sequence[int]) -> None:
    if getattr(estimator, "center", False) and min(sizes) < 2:
        raise InputError(f"needs 2 or more samples in each class, but the sizes are {list(sizes)}", key="center")
    if estimator.correlation != "pearson" and min(sizes) < 3:
        raise InputError(f"needs 3 or more samples in each class, but the sizes are {list(sizes)}", key="correlation")


def _prepare(estimator: Estimator, samples: Sequence[ArrayLike] | Array) -> Prepared:
    classes = as_samples(samples)
    _check_sizes(estimator, [len(rows) for rows in classes])
    if estimator.correlation != "pearson":
        return _prepare_latent(classes, estimator.correlation)
    if getattr(estimator, "center", None) is False and any(map(_has_mean, classes)):
        message = "the samples' means are clearly not zero, but the method takes them to be: set center to true"
        warnings.warn(message, UserWarning, stacklevel=3)
    return Prepared(classes, estimator.scaling(classes))


def _prepare_latent(classes: list[Array], kind: str) -> Prepared:
    """Prepare a fit to the normal variables behind the samples. They are given the samples' variances afterwards."""
    require_variation(classes)
    if kind == "polychoric" and not all(is_ordinal(rows).any() for rows in classes):
        message = f"a class has no variable with {MOST_LEVELS} or fewer values, so its correlations are Pearson's"
        warnings.warn(message, UserWarning, stacklevel=4)
    scaling = Scaling.of(classes, center=True, scale="class")
    if kind in SCORES:
        scores = [SCORES[kind](rows) for rows in classes]
        classes = Scaling.of(scores, center=True, scale="class").apply(scores)
    return Prepared(classes, scaling, kind)


def _has_mean(rows: Array) -> bool:
    """With a mean of zero, a Gaussian variable passes this bound less often than once in ten million."""
    bound = min(40, 0.98 * len(rows))
    return len(rows) >= 10 and bool((rows.sum(axis=0) ** 2 > bound * (rows**2).sum(axis=0)).any())
