"""Bind a topology to each class's parameters, and check what it returns."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .checks import Array, choice, is_list, is_number, nearest
from .errors import DesignError
from .graphs import Graph

Topology = Callable[..., Any]
PerClass = Mapping[str, Sequence[Any]]

HETEROGENEITIES = ("shared", "per_class", "inverse_wishart")


@dataclass(frozen=True)
class BoundTopology:
    """A topology with its parameters. ``varied`` names those that came from ``per_class``."""

    function: Topology
    p: int
    groups: int
    params: Mapping[str, Any]
    heterogeneity: str
    varied: tuple[str, ...] = ()

    @property
    def takes_rng(self) -> bool:
        return "rng" in inspect.signature(self.function).parameters

    def draw(self, rng: np.random.Generator, max_redraws: int) -> tuple[Array, Graph | None]:
        """Return finite, symmetric matrices, which may be indefinite, and any graphs of their own. Both are stacks."""
        parameters = inspect.signature(self.function).parameters
        ours = {name: value for name, value in (("rng", rng), ("max_redraws", max_redraws)) if name in parameters}
        # With a default or a setting, a parameter named groups is the topology's own.
        if "groups" in parameters and parameters["groups"].default is inspect.Parameter.empty:
            ours["groups"] = self.groups
        try:
            result = self.function(self.p, **{**ours, **self.params})
        except DesignError as error:
            key = "p" if error.key == "p" else self._key(error.key)
            raise DesignError(error.reason, key=key) from error
        matrices, edges = self._stack(getattr(result, "precision", result)), getattr(result, "edges", None)
        if np.abs(matrices - matrices.mT).max() > 1e-8 * np.abs(matrices).max():
            raise DesignError("returned a matrix that is not symmetric", key="topology")
        if edges is not None:
            edges = self._stack(edges) != 0
            edges = (edges | edges.mT) & ~np.eye(self.p, dtype=bool)
        return (matrices + matrices.mT) / 2, edges

    def _stack(self, result: Any) -> Array:
        try:
            if isinstance(result, list | tuple):
                stack = np.array([_dense(matrix) for matrix in result], dtype=float)
            else:
                stack = np.array(_dense(result), dtype=float)
        except (TypeError, ValueError):
            raise DesignError(
                f"must return a numeric matrix, and not {type(result).__name__}", key="topology"
            ) from None
        p = self.p
        if stack.ndim not in (2, 3) or stack.shape[-2:] != (p, p):
            shape = "None" if result is None else stack.shape
            raise DesignError(
                f"returned {shape}, but ({p}, {p}) is needed, or ({self.groups}, {p}, {p})", key="topology"
            )
        if stack.ndim == 3 and len(stack) != self.groups:
            raise DesignError(f"is {self.groups}, but the topology returned {len(stack)} classes", key="groups")
        if stack.ndim == 3 and self.heterogeneity != "shared":
            raise DesignError("must be shared, since the topology gives all classes at once", key="heterogeneity")
        if not np.isfinite(stack).all():
            raise DesignError("returned NaN or infinite values", key="topology")
        return stack.reshape(-1, p, p)

    def check_names(self) -> None:
        """Refuse parameters that the function does not take, and ask for those it needs."""
        signature = list(inspect.signature(self.function).parameters.values())[1:]
        named = [x for x in signature if x.kind in (x.POSITIONAL_OR_KEYWORD, x.KEYWORD_ONLY) and x.name != "rng"]
        names = [x.name for x in named]
        takes_any = any(x.kind is x.VAR_KEYWORD for x in signature)
        for name in self.params:
            if name not in names and not takes_any:
                raise DesignError(f"unknown parameter. {nearest(name, names)}", key=self._key(name))
        for parameter in named:
            if parameter.default is parameter.empty and parameter.name not in (*self.params, "groups"):
                raise DesignError("the topology needs this parameter", key=f"topology.{parameter.name}")

    def _key(self, name: str | None) -> str:
        if name is None:
            return "topology"
        return f"per_class.{name}" if name in self.varied else f"topology.{name}"


def _dense(matrix: Any) -> Any:
    return matrix.toarray() if hasattr(matrix, "toarray") else matrix


def bind_classes(
    topology: Topology, p: int, groups: int, params: Mapping[str, Any], heterogeneity: str, per_class: PerClass | None
) -> list[BoundTopology]:
    """Return one bound topology for each matrix that must be drawn: ``groups`` of them, or one."""
    choice("heterogeneity", heterogeneity, HETEROGENEITIES)
    if heterogeneity == "per_class":
        varied = _checked_lists(per_class or {}, groups)
        settings = [{**params, **{name: values[g] for name, values in varied.items()}} for g in range(groups)]
        bound = [BoundTopology(topology, p, groups, setting, heterogeneity, tuple(varied)) for setting in settings]
    elif per_class:
        raise DesignError(
            f"has no effect with heterogeneity={heterogeneity}. Set heterogeneity=per_class.", key="per_class"
        )
    else:
        bound = [BoundTopology(topology, p, groups, params, heterogeneity)]
    bound[0].check_names()
    return bound


def check_nu(nu: Any, p: int, heterogeneity: str) -> None:
    if heterogeneity == "inverse_wishart" and not (is_number(nu) and nu > p + 1):
        raise DesignError(f"must be above p + 1 = {p + 1}, got {nu!r}. The nearest whole value is {p + 2}.", key="nu")
    if heterogeneity != "inverse_wishart" and nu is not None:
        raise DesignError(
            f"has no effect with heterogeneity={heterogeneity}. Set heterogeneity=inverse_wishart.", key="nu"
        )


def _checked_lists(per_class: PerClass, groups: int) -> PerClass:
    if not isinstance(per_class, Mapping):
        raise DesignError(f"must map parameters to lists, as in {{bands: [15, 2]}}, got {per_class!r}", key="per_class")
    for name, values in per_class.items():
        if not is_list(values) or len(values) != groups:
            raise DesignError(
                f"must list one value for each of the {groups} classes, got {values!r}", key=f"per_class.{name}"
            )
    return per_class
