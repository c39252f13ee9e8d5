"""Estimate two related precision matrices.

Two classes share a chain of edges, and the second has a further band. With 30 samples each, the ridge shrinks all
entries, while the lasso sets many to zero.
"""

import matplotlib.pyplot as plt
import numpy as np

from fusedbench import simulate
from fusedbench.estimators import methods, partial_correlations, tune

truth = np.stack([simulate.banded(15, bands=1), simulate.banded(15, bands=2)])
samples = simulate.draw_samples(truth, [30, 30], simulate.stream(0))
matrices = {
    "Truth": truth,
    "Fused ridge": methods.fused_ridge(samples).precision,
    "Fused lasso": tune(methods.fused_lasso, samples).precision,
}

figure, panels = plt.subplots(2, 3, figsize=(7, 4.2), layout="constrained")
for column, (name, precision) in zip(panels.T, matrices.items(), strict=True):
    for g, partial in enumerate(partial_correlations(precision)):
        image = column[g].imshow(partial - np.eye(15), cmap="RdBu_r", vmin=-0.6, vmax=0.6)
        column[g].set(title=f"{name}, class {g + 1}", xticks=[], yticks=[])
figure.colorbar(image, ax=panels, label="Partial correlation")
figure.savefig("1_three_estimates.png")
