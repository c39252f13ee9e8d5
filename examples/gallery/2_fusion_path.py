"""See what the fusion penalty buys.

Fusion borrows strength from the other class. On this data set, equal classes gain from all of it, while different
classes are best served by a moderate amount.
"""

import matplotlib.pyplot as plt
import numpy as np

from fusedbench import simulate
from fusedbench.estimators import methods

fusions = np.geomspace(0.01, 1000, 16)
figure, panel = plt.subplots(figsize=(6, 3.6), layout="constrained")
for name, bands in {"Equal classes": (2, 2), "Different classes": (2, 1)}.items():
    truth = np.stack([simulate.banded(20, bands=count) for count in bands])
    samples = simulate.draw_samples(truth, [60, 60], simulate.stream(0))
    fits = [methods.fixed_ridge(samples, ridge=1, fusion=fusion) for fusion in fusions]
    panel.plot(fusions, [np.sum((fit.precision - truth) ** 2) / 2 for fit in fits], "o-", label=name)
panel.set(xscale="log", xlabel="Fusion penalty", ylabel="Frobenius loss")
panel.legend()
figure.savefig("2_fusion_path.png")
