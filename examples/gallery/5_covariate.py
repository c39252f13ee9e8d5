"""Adjust for a covariate.

A common cause, such as age, moves some of the variables, and so joins them by false edges. They go when the tests are
told of it.
"""

import matplotlib.pyplot as plt
from matplotlib.colors import ListedColormap

from fusedbench import simulate
from fusedbench.estimators import edge_tests

truth = simulate.planted(20)
samples = simulate.draw_samples([truth], [400], simulate.stream(0), distribution="confounded", share=0.25)
tests = {"Not adjusted": edge_tests(samples), "Adjusted": edge_tests(samples, covariates=samples.about["covariates"])}

figure, panels = plt.subplots(1, 2, figsize=(6.4, 3.5), layout="constrained")
for panel, (name, test) in zip(panels, tests.items(), strict=True):
    is_false = test.edges[0] & (truth == 0)
    panel.imshow(test.edges[0].astype(int) + is_false, cmap=ListedColormap(["white", "C0", "C1"]), vmin=0, vmax=2)
    panel.set(title=f"{name}\nFalse edges (orange): {is_false.sum() // 2}", xticks=[], yticks=[])
figure.savefig("5_covariate.png")
