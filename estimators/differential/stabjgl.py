"""stabJGL: the fused lasso whose sparsity is chosen by stability, and its fusion by the extended BIC."""

from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY
from typing import Annotated, Any

import numpy as np

from ..arrays import Array, sample_covariances
from ..contract.estimate import Estimate
from ..contract.estimator import Prepared
from ..contract.method import Method
from ..contract.rules import Rule
from ..correlations.kinds import PAIRWISE, correlations, repaired, require_variation
from ..parameters import Number, Seed, Whole
from ..scaling import Scaling
from .ebic import FusedFits, Gamma, OnCorrelations

SPARSITIES = np.linspace(1, 0.01, 20)
FUSIONS = np.linspace(0, 0.1, 20)

Subsample = Sequence[Any]
"""For each class, the numbers of its rows."""


class Stabjgl(OnCorrelations):
    """stabJGL is the fused lasso at the least sparsity at which its graphs are stable over subsamples.

    Use it when you want few false edges. The sparsity falls through 20 even values from 1 to 0.01, and stops just
    before the variability below first reaches its bound. There, f is the share of the subsamples that have an edge. If
    the bound is never reached, the sparsity is 0.01, where the authors' code takes 1 and so returns empty graphs. The
    fusion is then the one of 20 even values from 0 to 0.1 whose extended BIC, summed over the classes, is least.
    """

    label, reference = "stabJGL", "Lingjærde and Richardson, Bioinformatics Advances 3 (2023)"
    objective = r"\text{variability} = \operatorname{mean}_{g, j < k} 4 f_{g,jk} (1 - f_{g,jk})"

    variability: Annotated[float, Number("The bound on the edges' variability.", above=0, at_most=1)] = 0.1
    gamma: Gamma = 0.2
    subsamples: Annotated[
        int, Whole("The number of subsamples. Each has 0.8 n rows of a class, or 10 √n if that is less.", at_least=2)
    ] = 20
    _: KW_ONLY
    first_fusion: Annotated[float, Number("The fusion while the sparsity is chosen.", at_least=0)] = 0.01
    seed: Seed = 0

    def fit(self, data: Prepared) -> Estimate:
        rng, sizes = np.random.default_rng(self.seed), [len(rows) for rows in data.samples]
        parts = Rule("stars", {"share": None}).training_sizes(sizes)
        drawn = [
            [rng.permutation(n)[:part] for n, part in zip(sizes, parts, strict=True)] for _ in range(self.subsamples)
        ]
        return self.fit_on(data, drawn)

    def scaling(self, samples: Sequence[Array]) -> Scaling:
        require_variation(samples)
        return Scaling.of(samples, center=True, scale="class", ddof=1)

    def fit_on(self, data: Prepared, subsamples: Sequence[Subsample]) -> Estimate:
        """Fit with these subsamples."""
        sparsity, variability, converged = SPARSITIES[0], 0.0, True
        for candidate, found, all_converged in self.variabilities(data, subsamples):
            converged &= all_converged
            if found >= self.variability:
                break
            sparsity, variability = candidate, found
        fits = self._fits(data, data.covariances)
        fusion = FUSIONS[np.argmin([fits.ebic(sparsity, value) for value in FUSIONS])]
        fits.converged &= converged
        return fits.estimate(sparsity, fusion, variability=variability)

    def variabilities(self, data: Prepared, subsamples: Sequence[Subsample]) -> Iterator[tuple[float, float, bool]]:
        """Yield each sparsity, the variability there, and whether all its fits have converged."""
        fits = [self._fits(data, self._covariances(data, rows)) for rows in subsamples]
        pairs = ~np.eye(data.covariances.shape[1], dtype=bool)
        for sparsity in SPARSITIES:
            shares = sum(each.precision(sparsity, self.first_fusion)[:, pairs] != 0 for each in fits) / len(fits)
            yield sparsity, float(np.mean(4 * shares * (1 - shares))), all(each.converged for each in fits)

    def _fits(self, data: Prepared, covariances: Array) -> FusedFits:
        prices = np.log(data.sizes) + 4 * self.gamma * np.log(covariances.shape[1])
        return FusedFits(covariances, data.sizes, prices, self.stopping)

    def _covariances(self, data: Prepared, subsample: Subsample) -> Array:
        """The classes are standardized once, so a subsample's variances are only about 1."""
        classes = [rows[numbers] for rows, numbers in zip(data.samples, subsample, strict=True)]
        if self.correlation in PAIRWISE:
            return np.stack([repaired(correlations(rows, self.correlation)) for rows in classes])
        covariances, _ = sample_covariances(classes, center=True)
        # A rare answer can be missing from a subsample. Its variable then has no edges there.
        classes_without, variables = np.nonzero(covariances.diagonal(axis1=1, axis2=2) == 0)
        covariances[classes_without, variables, variables] = 1
        return covariances


stabjgl = Method(Stabjgl)
