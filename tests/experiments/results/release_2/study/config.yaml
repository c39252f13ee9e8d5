# Written by fusedbench. To run this study again: fusedbench run experiment=<this file>
name: study
title: A simulation study
output: study
seed: 0
replicates: 2
max_replicates: null
risk: median
p: 5
groups: 2
'n': 14
heterogeneity: shared
per_class: {}
nu: null
sd_ratio: 1
fixed_truth: false
max_redraws: 100
truth_file: null
data: null
distribution: gaussian
df: 5
axes: {}
exclude: []
methods:
  ridge:
    _target_: fusedbench.estimators.methods.ridge.fused
    label: Fused ridge
    target: pooled_trace
    structure: shared
    scheme: loocv
    folds: 5
    center: false
    edge_threshold: null
  surface:
    _target_: fusedbench.estimators.methods.ridge.fixed
    label: Fused ridge
    target: class_trace
    ridge: 1.0
    fusion: 1.0
    grid:
      ridge:
        log:
        - 1
        - 10
        - 2
      fusion:
      - 0.1
      - 10
  tuned:
    _target_: fusedbench.estimators.methods.lasso.joint
    label: Group lasso
    kind: group
    sparsity: 0.1
    fusion: 0.1
    grid:
      sparsity:
      - 0.05
      - 0.3
    tune:
      by: bic
  guo:
    _target_: fusedbench.estimators.methods.reweighted.guo
    label: Guo et al.
    sparsity: 0.1
    penalize_diagonal: true
    center: true
    standardize: false
  mine:
    _target_: own.method
    grid:
      ridge:
      - 0.5
      - 2
    tune:
      by: cv
      folds: 2
metrics:
- frobenius
- recall
- own.largest_error
keep_estimates: true
shard: null
time_limit: null
figures: []
claims: []
cluster:
  kind: serial
topology:
  _target_: fusedbench.simulate.related
  graph: scale_free
  edges: 1
  blocks: 1
  values:
  - 0.4
  - 0.6
  classes: null
  definite: eigenvalue
