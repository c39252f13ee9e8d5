"""Cross-validation scores of the fused ridge estimator."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..algebra.threads import blas_threads
from ..arrays import Array, as_samples, as_stack, check_variables
from ..choices import check_choice, check_flags
from ..errors import InputError
from ..ridge import newton
from ..ridge.problem import Coupling, RidgeProblem
from ..ridge.structure import as_penalty
from .classes import Classes, Held
from .leave_one_out import Score, Spread, leave_one_out
from .surrogate import surrogate_losses

SCHEMES = ("loocv", "kfold", "sloocv", "approximate")

REPORTED_TOL = 1e-5
"""The error allowed in a score that a user sees."""
ROUGH_TOL = 0.02
"""The error of a fit whose eigenbases are good enough to finish it, or its neighbours, with no more decompositions."""


def cv_score(
    samples: Sequence[ArrayLike] | Array,
    penalty: ArrayLike,
    targets: ArrayLike,
    scheme: str = "loocv",
    center: bool = False,
    *,
    folds: int = 5,
    seed: int = 0,
) -> float:
    """Return the mean over held-out samples of ``-log det P + y' P y``. Lower is better.

    ``loocv`` refits all classes without each sample, and ``kfold`` without each of ``folds`` random parts of every
    class, drawn from ``seed``. ``sloocv`` updates only the sample's own class, and so flatters strong fusion.
    ``approximate`` is our own approximation of ``loocv``, not the paper's. The targets stay fixed. With ``center``,
    each training set is centred by class, and its mean is taken off the held-out rows.

    Parameters
    ----------
    samples : sequence of (n_g, p) arrays
        One for each class.
    penalty : (G, G) array
        Ridge penalties on the diagonal, and fusion penalties off it.
    targets : (G, p, p) array
        What each class is shrunk to, as from ``make_targets``.
    scheme : str
        ``loocv``, ``kfold``, ``sloocv`` or ``approximate``.
    center : bool
        Whether each class has a mean of its own. Otherwise the mean is taken to be zero.
    folds, seed : int
        The number of parts of ``kfold``, and what they are drawn from.

    Returns
    -------
    float
        The score, to about 1e-5, or 1e-4 if the variables' units differ by decades. If not, there is a warning.

    References
    ----------
    Bilgrau, Peeters, Eriksen, Bøgsted and van Wieringen, JMLR 21 (2020), section 3.2.
    """
    scorer = Scorer(prepare(samples, targets, scheme, center, folds), scheme, folds=folds, seed=seed)
    return scorer.report(as_penalty(penalty, len(scorer.classes.rows)))


def check_scheme(sizes: Sequence[int], scheme: str, center: bool, folds: int, names: Sequence | None = None) -> None:
    """Refuse a scheme by which classes of these sizes cannot be cross-validated."""
    check_choice("scheme", scheme, SCHEMES)
    check_flags(center=center)
    needed = 3 if center else 2
    if scheme == "kfold":
        if not isinstance(folds, Integral) or folds < 2:
            raise InputError(f"must be a whole number of 2 or more, got {folds!r}", key="folds")
        needed = max(folds, 4 if center and folds == 2 else needed)
    if min(sizes) < needed:
        name = (names or range(1, len(sizes) + 1))[int(np.argmin(sizes))]
        raise InputError(
            f"{scheme} needs at least {needed} samples in each class (n), but class {name!r} has {min(sizes)}",
            key="scheme",
        )


def prepare(samples: Sequence[ArrayLike] | Array, targets: ArrayLike, scheme: str, center: bool, folds: int) -> Classes:
    """Check the arguments that scores and searches share."""
    rows = as_samples(samples)
    check_variables(samples=samples, targets=targets)
    check_scheme([len(block) for block in rows], scheme, center, folds)
    p = rows[0].shape[1]
    return Classes.prepare(rows, as_stack(targets, "targets", shape=(len(rows), p, p)), center=center)


class Scorer:
    """One scheme's score on one data set. Each fit starts from that of the previous penalty.

    ``parts`` gives the fold of each row, by class. It takes the place of the random split of ``kfold``.
    """

    def __init__(
        self,
        classes: Classes,
        scheme: str,
        *,
        folds: int = 5,
        seed: int = 0,
        spread: Spread = map,
        parts: Sequence[NDArray[np.intp]] | None = None,
    ) -> None:
        self.classes, self.scheme, self._spread = classes, scheme, spread
        self._starts: dict[int | None, Array] = {}
        self._folds: list[Held] = []
        if parts is not None:
            for fold in np.unique(np.concatenate(parts)):
                self._folds.append({g: np.flatnonzero(part == fold) for g, part in enumerate(parts)})
        elif scheme == "kfold":
            random = np.random.default_rng(seed)
            splits = [np.array_split(random.permutation(len(rows)), folds) for rows in classes.rows]
            self._folds = [dict(enumerate(held)) for held in zip(*splits, strict=True)]

    def __call__(self, penalty: Array, *, tol: float, gradient: float = 0.0) -> Score:
        """Return the score within about ``tol``. Only ``loocv`` offers a gradient, to that relative accuracy."""
        # A loss is a sum over p directions, each of which has the relative error of the fit.
        fit_tol = max(tol / (10 * (self.classes.targets.shape[1] + self.classes.hidden)), 1e-11)
        if self.scheme == "kfold":
            return self._refit(Coupling(penalty), self._folds, fit_tol, warm=True)
        problem = self.classes.problem(penalty)
        if self.scheme == "loocv" and (gradient or problem.coupling.is_fused):
            return self._leave_one_out(problem, tol, fit_tol, gradient)
        fit = self.fit(problem, fit_tol)
        losses = surrogate_losses(self.classes, fit, special=self.scheme == "sloocv")
        return Score(float(np.concatenate(losses).mean()), fit.is_within(fit_tol))

    def report(self, penalty: Array, tol: float = REPORTED_TOL) -> float:
        """Return the score for a user, with a warning if one of its fits did not converge."""
        with blas_threads(self.classes.targets.shape[1]):
            score = self(penalty, tol=tol)
        if not score.converged:
            warnings.warn(f"a fit of the {self.scheme} score did not converge", RuntimeWarning, stacklevel=3)
        return float(score.value)

    def fit(self, problem: RidgeProblem, tol: float, fold: int | None = None) -> newton.RidgeIterate:
        """Solve the problem of one fold, or of all samples."""
        fit, _ = newton.solve(problem, self._starts.get(fold), tol=tol)
        if not fit.is_within(tol) and fold in self._starts:
            # In uneven units, another penalty's estimate can be too many decades away.
            fit, _ = newton.solve(problem, None, tol=tol)
        self._starts[fold] = fit.precision
        return fit

    def _leave_one_out(self, problem: RidgeProblem, tol: float, fit_tol: float, gradient: float) -> Score:
        """Update the fit for each sample. Where one sample moves it by more digits than an update holds, refit."""
        with suppress(np.linalg.LinAlgError):
            score = leave_one_out(
                self.classes, self.fit(problem, ROUGH_TOL), tol=tol, gradient=gradient, spread=self._spread
            )
            if score.converged or gradient:
                return score
        singles = [{g: np.array([i])} for g, rows in enumerate(self.classes.rows) for i in range(len(rows))]
        score = self._refit(problem.coupling, singles, fit_tol, warm=False)
        # Refits give no gradient, so a search that meets such a point has not converged.
        return Score(score.value, False, np.zeros_like(problem.coupling.matrix)) if gradient else score

    def _refit(self, coupling: Coupling, folds: list[Held], tol: float, *, warm: bool) -> Score:
        total, converged = 0.0, True
        for fold, held in enumerate(folds):
            problem, tests = self.classes.split(coupling, held)
            fit = self.fit(problem, tol, fold) if warm else newton.solve(problem, None, tol=tol)[0]
            total += sum(self.classes.losses(fit.precision[g], rows).sum() for g, rows in tests.items())
            converged &= fit.is_within(tol)
        return Score(total / self.classes.sizes.sum(), converged)
