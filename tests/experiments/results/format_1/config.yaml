# Written by fusedbench. To run this study again: fusedbench run experiment=<this file>
name: s
title: A simulation study
output: format_1
seed: 0
replicates: 2
p: 50
groups: 2
'n': 25
heterogeneity: shared
per_class: {}
nu: null
fixed_truth: false
max_redraws: 100
truth_file: fit.nc
distribution: gaussian
df: 5
axes:
  'n':
  - 8
  - 12
exclude: []
methods:
  constant:
    _target_: mine.constant
  grid:
    _target_: mine.constant
    grid:
      a:
      - 1
      - 2
      b:
      - 0
      - 0.5
  rich:
    _target_: mine.rich
  bad:
    _target_: mine.faulty
metrics:
- frobenius
- quadratic
- kullback_leibler
time_limit: null
figures: []
claims: []
cluster:
  kind: serial
topology:
  _target_: fusedbench.simulate.banded
  bands: 2
