"""``Estimator``: the base of a method's declaration. docs/development.md shows how to write one."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, Field, dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from types import NoneType
from typing import Any, ClassVar, dataclass_transform, get_args, get_type_hints

import numpy as np

from ..arrays import Array, sample_covariances, symmetrize
from ..correlations.kinds import PAIRWISE, SCORES, correlations, is_indefinite, repaired
from ..correlations.polychoric import is_ordinal
from ..parameters import Correlation, Parameter, ScoreCorrelation
from ..scaling import Scaling
from .answers import Answer
from .estimate import Estimate

Walk = Iterator[tuple[tuple[int, ...], Estimate | Exception]]
"""Each point of a grid, as its indices and its estimate, or the error that says why it has none."""


@dataclass(frozen=True)
class Prepared:
    """Checked samples, after the centring and scaling that the method's ``center`` and ``standardize`` ask for."""

    original: list[Array]
    """The samples as they were given, or their standardized normal scores if ``correlation`` asks for those."""
    scaling: Scaling
    correlation: str = "pearson"

    @cached_property
    def samples(self) -> list[Array]:
        """One ``(n_g, p)`` array for each class."""
        return self.original if self.correlation in SCORES else self.scaling.apply(self.original)

    @cached_property
    def covariances(self) -> Array:
        """``(G, p, p)``, with the divisor ``n_g``. For another kind than Pearson's, they are its correlations."""
        if self.correlation in PAIRWISE:
            return np.stack([repaired(matrix) for matrix in self._pairwise])
        return symmetrize(sample_covariances(self.samples)[0])

    @property
    def sizes(self) -> Array:
        return np.array([len(rows) for rows in self.original], dtype=float)

    @property
    def variance(self) -> float:
        """The mean over variables and classes, which is the scale that most penalties follow."""
        return float(self.covariances.diagonal(axis1=1, axis2=2).mean())

    def finished(self, estimate: Estimate) -> Estimate:
        """Take an estimate to the data's units, and record what was done to the correlations."""
        if self.correlation in PAIRWISE:
            estimate = replace(estimate, diagnostics={**estimate.diagnostics, **self._diagnostics})
        if estimate.precision is None:
            # A difference alone can be scaled back only in units that the classes share.
            shared = np.sqrt(np.mean(self.scaling.deviations**2, axis=0, keepdims=True))
            return estimate.restored(replace(self.scaling, deviations=shared))
        return estimate.restored(self.scaling)

    @cached_property
    def _pairwise(self) -> list[Array]:
        return [correlations(rows, self.correlation) for rows in self.original]

    @cached_property
    def _diagnostics(self) -> dict[str, float]:
        found = {
            "repaired_classes": float(sum(map(is_indefinite, self._pairwise))),
            "least_eigenvalue": float(np.linalg.eigvalsh(self._pairwise).min()),
        }
        if self.correlation == "polychoric":
            found["ordinal_variables"] = float(min(is_ordinal(rows).sum() for rows in self.original))
        return found


@dataclass_transform(frozen_default=True, eq_default=False, field_specifiers=(field,))
@dataclass(frozen=True, eq=False)
class Estimator:
    """A method with its settings. A subclass is a dataclass whose fields are the method's parameters.

    It must define ``fit``, and all else is optional. Its docstring says what the method does. Fields that come before
    ``_: KW_ONLY`` are its main parameters, which its entry in a study shows. A field ``center`` or ``standardize`` has
    the samples prepared accordingly, and the estimate taken back to the data's units. A field ``others`` collects any
    further keywords. Every other method has the parameter ``correlation``, which needs no code of its own: see
    ``OnCovariances``.

    Attributes
    ----------
    label, objective, reference : str
        Its name in a report, what it minimises or computes (in LaTeX), and where it was published.
    example : str
        The arguments after ``samples`` in the manual's example, if the defaults would not do.
    grid : dict
        The default grid of ``tune``: for each parameter, multiples of its unit in ``grid_units``.
    rule : dict
        How its authors tune it, as the ``tune`` of a study.
    tuned_by_default : bool
        Whether parameters of the grid that are left None are chosen by that rule.
    walks : tuple of str
        The parameters over which ``walk`` is faster than single fits.
    rough : dict
        Settings for a quick fit whose error ``deviance_margin`` can bound. Cross-validation uses it to rule out the
        points that cannot win.
    """

    label: ClassVar[str] = ""
    objective: ClassVar[str] = ""
    reference: ClassVar[str] = ""
    example: ClassVar[str] = ""
    grid: ClassVar[Mapping[str, Sequence[float]]] = {}
    rule: ClassVar[Mapping[str, Any]] = {"by": "cv"}
    tuned_by_default: ClassVar[bool] = False
    walks: ClassVar[tuple[str, ...]] = ()
    rough: ClassVar[Mapping[str, Any]] = {}
    kinds: ClassVar[Mapping[str, tuple[Parameter, bool]]] = {}
    """The kind of each parameter, and whether its type admits None. It is read from the fields."""

    _: KW_ONLY
    correlation: ScoreCorrelation = "pearson"

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, eq=False)(cls)
        cls.kinds = _kinds(cls)

    def __post_init__(self) -> None:
        for name, (parameter, may_be_none) in self.kinds.items():
            value = getattr(self, name)
            if value is not None or not may_be_none:
                object.__setattr__(self, name, parameter.checked(name, value))

    def fit(self, data: Prepared) -> Estimate:
        """Return the estimate from the prepared samples, in their units."""
        raise NotImplementedError(f"{type(self).__name__} must define fit(self, data)")

    def walk(self, data: Prepared, grid: Mapping[str, Sequence[Any]]) -> Walk:
        """Yield every combination of values of the parameters in ``walks``, in any order, as for warm starts."""
        for indices in np.ndindex(*map(len, grid.values())):
            values = {name: grid[name][i] for name, i in zip(grid, indices, strict=True)}
            yield indices, replace(self, **values).fit(data)

    def check(self, sizes: Sequence[int], p: int) -> None:
        """Raise an ``InputError`` if the settings do not suit each other, or classes of these sizes."""

    def grid_units(self, data: Prepared) -> Mapping[str, float]:
        """Return the unit of each parameter of ``grid`` for these samples, so that the grid follows their scale."""
        return dict.fromkeys(self.grid, 1.0)

    def scaling(self, samples: Sequence[Array]) -> Scaling:
        """Measure what the samples are centred and scaled by."""
        center, standardize = getattr(self, "center", False), getattr(self, "standardize", False)
        ddof = 1 if standardize == "sample" else 0
        return Scaling.of(samples, center=center, scale="class" if standardize else "none", ddof=ddof)

    def loads(self) -> Sequence[Path]:
        """List any further files that the method reads, so that a study can track them and send them to workers."""
        return []

    @classmethod
    def deviance_margin(cls, rough_fit: Answer, held_out: Sequence[Array]) -> float:
        """Bound how far a rough fit's deviance on some samples is from that of the exact fit."""
        return np.inf

    @classmethod
    def warm_up(cls) -> None:
        """Compile what the method needs. A study calls this once in each process, outside the method's time."""

    @classmethod
    def warm_up_at(cls, p: int) -> None:
        """The same, for what only data of this many variables need."""


def _kinds(declaration: type[Estimator]) -> dict[str, tuple[Parameter, bool]]:
    annotated, plain = get_type_hints(declaration, include_extras=True), get_type_hints(declaration)
    kinds = {}
    for name in (each.name for each in fields(declaration)):
        attached = [it for it in getattr(annotated[name], "__metadata__", ()) if isinstance(it, Parameter)]
        kinds[name] = attached[0] if attached else Parameter(""), NoneType in get_args(plain[name])
    return kinds


class OnCovariances(Estimator):
    """A method that reads ``data.covariances`` and no samples, and so can take every kind of correlation."""

    _: KW_ONLY
    correlation: Correlation = "pearson"


def parameter_fields(declaration: type[Estimator]) -> list[Field]:
    """List the fields that a user can set, with ``correlation`` last. An adapter passes that name on like any other."""
    own = [each for each in fields(declaration) if each.name != "correlation"]
    if any(each.name == "others" for each in own):
        return own
    return own + [each for each in fields(declaration) if each.name == "correlation"]
