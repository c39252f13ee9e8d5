defaults:
  - /method@methods.ridge: fused_ridge
  - /method@methods.surface: fixed_ridge
  - /method@methods.tuned: fused_lasso

output: study
cluster: serial
replicates: 4
p: 6
metrics: [frobenius, recall, own.largest_error]

axes:
  graph:
    banded: {topology: {_target_: fusedbench.simulate.banded}}
    own: {topology: {_target_: own.chain}, methods.ridge: null}
  n: [12]

methods:
  surface: {grid: {ridge: [1, 10], fusion: [0.1, 10]}}
  tuned: {grid: {sparsity: [0.05, 0.3]}, tune: {by: cv, folds: 3}}
  mine: {_target_: own.method}
