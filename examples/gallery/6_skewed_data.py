"""Fit skewed data by their ranks.

Lognormal measurements hide the graph from Pearson's correlation. With Spearman's, the same lasso finds more true edges
for each false one.
"""

import matplotlib.pyplot as plt
import numpy as np

from fusedbench import simulate
from fusedbench.estimators import methods

truth = np.stack([simulate.planted(40)] * 2)
samples = simulate.draw_samples(truth, [60, 60], simulate.stream(0), distribution="skewed", strength=1.5)

figure, panel = plt.subplots(figsize=(6, 3.6), layout="constrained")
for kind in "pearson", "spearman":
    settings = {"fusion": 0.05, "center": True, "standardize": True, "correlation": kind}
    graphs = [methods.fused_lasso(samples, sparsity, **settings).graph for sparsity in np.geomspace(0.1, 0.7, 15)]
    true, false = np.transpose([(graph[truth != 0].sum() / 2, graph[truth == 0].sum() / 2) for graph in graphs])
    panel.plot(false, true, "o-", label=kind.capitalize())
panel.set(xlabel="False edges", ylabel="True edges")
panel.legend()
figure.savefig("6_skewed_data.png")
