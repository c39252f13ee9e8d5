"""The samples of all classes, prepared for the many fits of a cross-validation."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..arrays import Array, cholesky_log_det, class_mean, symmetrize
from ..ridge.problem import Coupling, RidgeProblem
from ..ridge.span import Span, is_scalar
from ..scaling import Scaling

Held = dict[int, NDArray[np.intp]]
"""The held-out rows, by class."""


@dataclass(frozen=True)
class Classes:
    """Samples and targets, in the smallest dimension that gives the same estimates."""

    rows: tuple[Array, ...]
    """Per class ``(n_g, d)``, centred if ``center``."""
    targets: Array
    center: bool
    span: Span | None
    """None if the coordinates are the variables."""
    variances: Array
    """``(G, p)``: of the variables themselves."""
    basis: Array | None = None
    """That of ``turned``."""

    @classmethod
    def prepare(cls, samples: list[Array], targets: Array, *, center: bool) -> "Classes":
        """Centre the classes if asked, and reduce the dimension where that is exact."""
        samples = Scaling.of(samples, center=center).apply(samples)
        variances = np.stack([(rows**2).mean(axis=0) for rows in samples])
        span = Span.of_samples(samples, targets)
        if span is None:
            return cls(tuple(samples), targets, center, None, variances)
        return cls(tuple(map(span.rows, samples)), span.targets(targets), center, span, variances)

    @cached_property
    def sizes(self) -> Array:
        return np.array([len(rows) for rows in self.rows], dtype=float)

    @cached_property
    def scatter(self) -> Array:
        return np.stack([rows.T @ rows for rows in self.rows])

    @property
    def hidden(self) -> int:
        """The number of directions that the last coordinate stands for, besides its own."""
        return 0 if self.span is None else self.span.hidden

    @cached_property
    def outside(self) -> Array:
        """The unit vector of that coordinate."""
        return np.eye(self.targets.shape[1])[-1] if self.basis is None else self.basis[-1]

    def turned(self, basis: Array) -> "Classes":
        """Return the classes in the coordinates of an orthonormal basis, in which every loss is the same."""
        targets = self.targets if is_scalar(self.targets) else symmetrize(basis.T @ self.targets @ basis)
        return replace(self, rows=tuple(rows @ basis for rows in self.rows), targets=targets, basis=basis)

    def inflation(self, group: int) -> float:
        """Return ``c``: without a row ``y`` the scatter falls by ``c y y'``, and the held-out residual is ``c y``."""
        size = len(self.rows[group])
        return size / (size - 1) if self.center else 1.0

    def problem(self, penalty: Array) -> RidgeProblem:
        """Return the problem on all samples."""
        return RidgeProblem(self.scatter, self.sizes, Coupling(penalty), self.targets)

    def split(self, coupling: Coupling, held: Held) -> tuple[RidgeProblem, dict[int, Array]]:
        """Return the problem without the ``held`` rows of some classes, and those rows less the training mean."""
        scatter, sizes, tests = self.scatter.copy(), self.sizes.copy(), {}
        for g, indices in held.items():
            training = np.delete(self.rows[g], indices, axis=0)
            mean = class_mean(training) if self.center else 0.0
            training = training - mean
            scatter[g], sizes[g], tests[g] = training.T @ training, len(training), self.rows[g][indices] - mean
        return RidgeProblem(scatter, sizes, coupling, self.targets), tests

    def losses(self, precision: Array, rows: Array) -> Array:
        """Return ``-log det P + y' P y`` for each row, from one class's estimate in these coordinates."""
        log_det = cholesky_log_det(precision)
        if self.hidden:
            log_det += self.hidden * np.log(self.outside @ precision @ self.outside)
        return np.vecdot(rows @ precision, rows) - log_det

    def expand(self, precision: Array) -> Array:
        """Return ``(G, p, p)`` estimates in the coordinates of the variables."""
        return precision if self.span is None else self.span.expand(precision)
