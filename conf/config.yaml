# The keys of a study and their defaults. An experiment file overrides them, and the command line overrides both.
defaults:
  - _self_
  - cluster: local
  - topology: banded
  - experiment: quick

name: study
title: A simulation study
output: results/${name}
seed: 0
replicates: 100
max_replicates: null    # add replicates up to this many, until the claims are decided
risk: median            # or mean: the summary over replicates

p: 50                   # variables
groups: 2               # classes
n: 25                   # samples in each class, or a list with one size per class
heterogeneity: shared   # shared, per_class or inverse_wishart
per_class: {}           # topology parameters that differ by class, such as {bands: [15, 2]}
nu: null                # degrees of freedom of inverse_wishart
sd_ratio: 1             # unequal units: the largest factor on a variable's standard deviation, over the least
invert_truth: false     # true takes each drawn matrix as the covariance, and not as the precision
fixed_truth: false      # true holds one random truth for all replicates
max_redraws: 100        # of a random truth that is not positive definite
truth_file: null        # a fit.nc or a .npy (or .npz of one array) whose precisions are the truth
data: null              # real data in place of a truth: the data keys of fusedbench fit, and test_share
distribution: gaussian  # a data model's name, {name: ..., parameters}, or {_target_: ...}
df: 5                   # degrees of freedom of t

axes: {}
exclude: []
methods: {}
scaling: none           # pooled or class: all methods get data of unit variance, and are scored in the data's units
metrics: [frobenius, quadratic, kullback_leibler]
keep_estimates: false   # true stores the estimates, so that a new metric refits nothing
shard: null             # K/N runs the K-th of N parts, for fusedbench merge to join
time_limit: null        # seconds for one fit

figures: []
claims: []
published: null         # a CSV of published values, to set beside ours
