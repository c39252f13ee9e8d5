"""Test which edges differ between two classes.

The second class lacks five edges of a chain. The tests list the differences at a false discovery rate of 0.1, each
with an interval that allows for its selection.
"""

import matplotlib.pyplot as plt
import numpy as np

from fusedbench import simulate
from fusedbench.estimators import edge_tests, partial_correlations

truth = np.stack([simulate.planted(30), simulate.planted(30, absent=5)])
samples = simulate.draw_samples(truth, [200, 200], simulate.stream(0))
found = edge_tests(samples, fdr=0.1).differences

first, second = partial_correlations(truth)
names = [f"{j + 1} and {k + 1}" for j, k in found.variables]
figure, panel = plt.subplots(figsize=(6, 3.2), layout="constrained")
panel.hlines(names, *found.interval.T, label="Interval")
panel.plot(found.size, names, "o", label="Estimate")
panel.plot((first - second)[*found.variables.T], names, "kx", label="Truth")
panel.axvline(0, color="grey")
panel.set(xlabel="Partial correlation in class 1, less that in class 2", ylabel="Variables")
figure.legend(loc="outside upper center", ncols=3)
figure.savefig("4_edge_tests.png")
