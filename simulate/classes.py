"""Bind a topology to each class's parameters, and check what it returns."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .checks import Array, choice, is_list, is_number, nearest

Topology = Callable[..., Any]
PerClass = Mapping[str, Sequence[Any]]

HETEROGENEITIES = ("shared", "per_class", "inverse_wishart")


@dataclass(frozen=True)
class BoundTopology:
    """A topology with its parameters. ``varied`` names those that came from ``per_class``."""

    function: Topology
    p: int
    params: Mapping[str, Any]
    varied: tuple[str, ...] = ()

    @property
    def takes_rng(self) -> bool:
        return "rng" in inspect.signature(self.function).parameters

    def draw(self, rng: np.random.Generator) -> Array:
        """Return one finite, symmetric matrix, which may be indefinite."""
        try:
            matrix = self.function(self.p, **self.params, **({"rng": rng} if self.takes_rng else {}))
        except ValueError as error:
            raise ValueError(self._located(str(error))) from error
        return _as_matrix(matrix, self.p)

    def check_names(self) -> None:
        """Refuse parameters that the function does not take, and ask for those it needs."""
        signature = list(inspect.signature(self.function).parameters.values())[1:]
        named = [x for x in signature if x.kind in (x.POSITIONAL_OR_KEYWORD, x.KEYWORD_ONLY) and x.name != "rng"]
        names, takes_any = [x.name for x in named], any(x.kind is x.VAR_KEYWORD for x in signature)
        for name in self.params:
            if name not in names and not takes_any:
                raise ValueError(f"{self._key(name)}: unknown parameter. {nearest(name, names)}")
        for parameter in named:
            if parameter.default is parameter.empty and parameter.name not in self.params:
                raise ValueError(f"topology.{parameter.name}: the topology needs this parameter")

    def _key(self, name: str) -> str:
        return f"{'per_class' if name in self.varied else 'topology'}.{name}"

    def _located(self, message: str) -> str:
        name, _, why = message.partition(": ")
        if name == "p":
            return message
        if name in self.params or name in inspect.signature(self.function).parameters:
            return f"{self._key(name)}: {why}"
        return f"topology: {message}"


def bind_classes(
    topology: Topology, p: int, groups: int, params: Mapping[str, Any], heterogeneity: str, per_class: PerClass | None
) -> list[BoundTopology]:
    """Return one bound topology for each matrix that must be drawn: ``groups`` of them, or one."""
    choice("heterogeneity", heterogeneity, HETEROGENEITIES)
    if heterogeneity == "per_class":
        varied = _checked_lists(per_class or {}, groups)
        settings = [{**params, **{name: values[g] for name, values in varied.items()}} for g in range(groups)]
        bound = [BoundTopology(topology, p, setting, tuple(varied)) for setting in settings]
    elif per_class:
        raise ValueError(f"per_class: has no effect with heterogeneity={heterogeneity}. Set heterogeneity=per_class.")
    else:
        bound = [BoundTopology(topology, p, params)]
    bound[0].check_names()
    return bound


def check_nu(nu: Any, p: int, heterogeneity: str) -> None:
    if heterogeneity == "inverse_wishart" and not (is_number(nu) and nu > p + 1):
        raise ValueError(f"nu: must be above p + 1 = {p + 1}, got {nu!r}. The nearest whole value is {p + 2}.")
    if heterogeneity != "inverse_wishart" and nu is not None:
        raise ValueError(f"nu: has no effect with heterogeneity={heterogeneity}. Set heterogeneity=inverse_wishart.")


def _checked_lists(per_class: PerClass, groups: int) -> PerClass:
    if not isinstance(per_class, Mapping):
        raise ValueError(f"per_class: must map parameters to lists, as in {{bands: [15, 2]}}, got {per_class!r}")
    for name, values in per_class.items():
        if not is_list(values) or len(values) != groups:
            raise ValueError(f"per_class.{name}: must list one value for each of the {groups} classes, got {values!r}")
    return per_class


def _as_matrix(result: Any, p: int) -> Array:
    try:
        matrix = np.asarray(result.toarray() if hasattr(result, "toarray") else result, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"topology: must return a numeric matrix, and not {type(result).__name__}") from None
    if matrix.shape != (p, p):
        raise ValueError(f"topology: returned {'None' if result is None else matrix.shape}, but ({p}, {p}) is needed")
    if not np.isfinite(matrix).all():
        raise ValueError("topology: returned NaN or infinite values")
    if np.abs(matrix - matrix.T).max() > 1e-8 * np.abs(matrix).max():
        raise ValueError("topology: returned a matrix that is not symmetric")
    return (matrix + matrix.T) / 2
