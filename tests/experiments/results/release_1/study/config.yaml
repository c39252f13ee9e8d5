# Written by fusedbench. To run this study again: fusedbench run experiment=<this file>
name: study
title: A simulation study
output: study
seed: 0
replicates: 4
p: 6
groups: 2
'n': 25
heterogeneity: shared
per_class: {}
nu: null
fixed_truth: false
max_redraws: 100
truth_file: null
distribution: gaussian
df: 5
axes:
  graph:
    banded:
      topology:
        _target_: fusedbench.simulate.banded
    own:
      topology:
        _target_: own.chain
      methods.ridge: null
  'n':
  - 12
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
      - 1
      - 10
      fusion:
      - 0.1
      - 10
  tuned:
    _target_: fusedbench.estimators.methods.lasso.joint
    label: Fused lasso
    kind: fused
    sparsity: 0.1
    fusion: 0.1
    grid:
      sparsity:
      - 0.05
      - 0.3
    tune:
      by: cv
      folds: 3
  mine:
    _target_: own.method
metrics:
- frobenius
- recall
- own.largest_error
time_limit: null
figures: []
claims: []
cluster:
  kind: serial
topology:
  _target_: fusedbench.simulate.banded
  bands: 2
