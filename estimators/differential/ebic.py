"""The graphical lasso and the fused lasso as psychologists fit them: to correlations, and tuned by the extended BIC."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY
from typing import Annotated

import numpy as np

from ..arrays import Array
from ..contract.estimate import Estimate
from ..contract.estimator import OnCovariances, Prepared
from ..contract.method import Method
from ..correlations.kinds import require_variation
from ..correlations.ranks import with_unit_diagonal
from ..errors import InputError
from ..lasso.admm import Solution
from ..lasso.methods import Iterations, OnLassoCore, Tolerance
from ..lasso.penalties import FusedPenalty, off_diagonal
from ..lasso.problem import MAX_ITERATIONS, LassoProblem, Stopping
from ..parameters import Flag, Number
from ..scaling import Scaling
from .ebic_path import SHARES, ebic_fits, mean_deviances

Gamma = Annotated[float, Number("The extended BIC's weight of the number of possible graphs.", at_least=0, at_most=1)]
Exhaustive = Annotated[bool, Flag("Whether to fit all 100 penalties, and not just those that a bound leaves open.")]

_REFINED_TO = 1.2e-4
"""The accuracy of a penalty that is sought between two points of a grid. It is that of R's ``optimize``."""


class OnCorrelations(OnCovariances):
    """A lasso that always centres and standardizes each class."""

    _: KW_ONLY
    tol: Tolerance = 1e-5
    max_iterations: Iterations = MAX_ITERATIONS

    @property
    def stopping(self) -> Stopping:
        return Stopping(self.tol, self.max_iterations)

    def scaling(self, samples: Sequence[Array]) -> Scaling:
        require_variation(samples)
        return Scaling.of(samples, center=True, scale="class")

    def check(self, sizes: Sequence[int], p: int) -> None:
        if p < 2 or min(sizes) < 3:
            raise InputError("this method needs at least 2 variables (p), and 3 samples (n) in each class")

    @classmethod
    def warm_up(cls) -> None:
        OnLassoCore.warm_up()


class EbicGlasso(OnCorrelations):
    """This graphical lasso fits each class's correlations alone, by the extended BIC, as qgraph's `EBICglasso` does.

    The sparsity is one of 100 log-spaced values, from the largest correlation down to a hundredth of it. The diagonal
    has no penalty, and nothing is refitted. It is the usual network of psychologists, and suits more samples than
    variables.
    """

    label, reference = "EBIC glasso", "Foygel and Drton, NIPS 23 (2010); Epskamp and Fried, Psych. Methods 23 (2018)"
    objective = r"\text{EBIC} = n [\operatorname{tr}(R P) - \log\det P] + \text{edges} \, (\log n + 4 \gamma \log p)"

    gamma: Gamma = 0.5
    _: KW_ONLY
    exhaustive: Exhaustive = True

    def fit(self, data: Prepared) -> Estimate:
        fits = ebic_fits(data.covariances, data.sizes, self.gamma, self.stopping, exhaustive=self.exhaustive)
        return Estimate(
            fits.precision,
            bool(fits.converged.all()),
            diagnostics={"ebic": float(fits.ebic.sum())},
            chosen={"sparsity": fits.sparsity.tolist()},
        )


class EbicFusedLasso(OnCorrelations):
    """This fused lasso on correlations is tuned by the extended BIC in two steps, as in `EstimateGroupNetwork`.

    Use it to repeat an analysis that was made with that R package. Let m be the least of the classes' largest
    correlations, and f(s) the least fusion, up to 1, that makes the classes equal at the sparsity s. The sparsity is
    chosen from 100 log-spaced values from m / 100 to m, at the fusion f(m / 100) / 100. The fusion is then chosen from
    100 between f / 100 and f. Each choice is refined between its two neighbours. Below, N counts the samples of all
    classes.
    """

    label = "Fused lasso, by EBIC"
    reference = "Costantini et al., Personality and Individual Differences 136 (2019)"
    objective = r"""
        \text{EBIC} = \sum_g n_g [\operatorname{tr}(R_g P_g) - \log\det P_g]
        + \text{edges}_g (\log N + 4 \gamma \log p)
    """

    gamma: Gamma = 0.5

    def fit(self, data: Prepared) -> Estimate:
        price = np.log(data.sizes.sum()) + 4 * self.gamma * np.log(data.covariances.shape[1])
        fits = FusedFits(data.covariances, data.sizes, np.full(len(data.sizes), price), self.stopping)
        # A class with no correlation at all would leave a grid of zeros.
        largest = max(float(np.abs(off_diagonal(data.covariances)).max(axis=(1, 2)).min()), 1e-8)
        weak = min(fits.total_fusion(largest / 100), 1) / 100
        sparsity = _least(lambda value: fits.ebic(value, weak), largest * SHARES)
        fusion = _least(lambda value: fits.ebic(sparsity, value), min(fits.total_fusion(sparsity), 1) * SHARES)
        return fits.estimate(sparsity, fusion)


class FusedFits:
    """Equally weighted fused lassos of the same data, each of which starts from the last. EBIC is of correlations."""

    def __init__(self, covariances: Array, sizes: Array, edge_prices: Array, stopping: Stopping) -> None:
        self.problem = LassoProblem(covariances, np.ones(len(sizes)), stopping)
        self.sizes, self.edge_prices, self.converged = sizes, edge_prices, True
        self.correlations = np.stack([with_unit_diagonal(matrix) for matrix in covariances])
        self._last: Solution | None = None

    def precision(self, sparsity: float, fusion: float) -> Array:
        self._last = self.problem.solve(FusedPenalty(sparsity, fusion), self._last)
        self.converged &= bool(self._last.residual <= self.problem.stopping.goal)
        return self._last.precision

    def ebic(self, sparsity: float, fusion: float) -> float:
        precision = self.precision(sparsity, fusion)
        edges = (np.count_nonzero(precision, axis=(1, 2)) - precision.shape[1]) / 2
        return float(self.sizes @ mean_deviances(self.correlations, precision) + self.edge_prices @ edges)

    def estimate(self, sparsity: float, fusion: float, **diagnostics: float) -> Estimate:
        diagnostics["ebic"] = self.ebic(sparsity, fusion)
        precision, chosen = self.precision(sparsity, fusion), {"sparsity": float(sparsity), "fusion": float(fusion)}
        return Estimate(precision, self.converged, diagnostics=diagnostics, chosen=chosen)

    def total_fusion(self, sparsity: float) -> float:
        """Return the least fusion at which all classes have the same estimate: the lasso of their mean covariance.

        At that estimate, the fusion must hold together any k classes and the other G - k, through k (G - k) pairs. It
        has to balance the k largest gradients, less what the sparsity takes of them.
        """
        covariances, groups = self.problem.covariances, len(self.sizes)
        pooled = LassoProblem(covariances.mean(axis=0)[None], np.ones(1), self.problem.stopping)
        common = pooled.solve(FusedPenalty(sparsity, 0.0)).precision[0]
        gradients = covariances - np.linalg.inv(common)
        # An entry that is not zero takes the mean gradient. One that is takes up to the sparsity, of either sign.
        about_mean = gradients - gradients.mean(axis=0)
        excess = [np.where(common != 0, about_mean, side * gradients - sparsity) for side in (1, -1)]
        pulls = np.sort(excess, axis=1)[:, ::-1].cumsum(axis=1)
        return max([0.0, *(float(pulls[:, k - 1].max()) / (k * (groups - k)) for k in range(1, groups))])


def _least(criterion: Callable[[float], float], falling: Array) -> float:
    """Return the best value of a grid, or a better one between its neighbours. A tie goes to the lower value."""
    from scipy.optimize import minimize_scalar  # slow to import

    scores, values = np.array([criterion(value) for value in falling])[::-1], falling[::-1]
    best, padded = int(scores.argmin()), [0.99 * values[0], *values, 1.01 * values[-1]]
    refined = minimize_scalar(criterion, bounds=(padded[best], padded[best + 2]), options={"xatol": _REFINED_TO})
    return float(refined.x if refined.fun < scores[best] else values[best])


ebic_glasso, ebic_fused_lasso = Method(EbicGlasso), Method(EbicFusedLasso)
