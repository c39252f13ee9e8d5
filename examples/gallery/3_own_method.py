"""Compare your own method in a study.

A plain function joins the three ridges of the study `quick`, and is tuned by cross-validation. The results are an
xarray Dataset, which seaborn can draw.
"""

import numpy as np
import seaborn as sns

from fusedbench.experiments import run


def shrink(samples, penalty=1.0):
    return np.stack([np.linalg.inv(y.T @ y / len(y) + penalty * np.eye(y.shape[1])) for y in samples])


mine = "+methods.mine={_target_: __main__.shrink, grid: {penalty: {log: [0.01, 1, 7]}}, tune: {by: cv}}"
results = run("quick", overrides=[mine, "replicates=10", "classes=equal", "cluster=serial", "output=own_method"])

losses = results.kullback_leibler.mean("group").to_dataframe("Kullback-Leibler loss").reset_index()
plot = sns.catplot(losses, kind="box", x="n", y="Kullback-Leibler loss", hue="method", height=3.6, aspect=1.5)
plot.savefig("3_own_method.png")
