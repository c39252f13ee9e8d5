defaults:
  - /method@methods.ridge: fused_ridge
  - /method@methods.surface: fixed_ridge
  - /method@methods.tuned: group_lasso
  - /method@methods.guo: guo

output: study
cluster: serial
replicates: 2
keep_estimates: true
p: 5
n: 14
topology: {_target_: fusedbench.simulate.related}
metrics: [frobenius, recall, own.largest_error]

methods:
  surface: {grid: {ridge: {log: [1, 10, 2]}, fusion: [0.1, 10]}}
  tuned: {grid: {sparsity: [0.05, 0.3]}, tune: {by: bic}}
  mine: {_target_: own.method, grid: {ridge: [0.5, 2]}, tune: {by: cv, folds: 2}}
