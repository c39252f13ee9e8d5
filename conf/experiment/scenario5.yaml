# @package _global_
# Scenario 5: risk surfaces of the fused ridge and the fused graphical lasso.
defaults:
  - /method@methods.ridge: fixed_ridge
  - /method@methods.lasso: fused_lasso

name: scenario5
title: "Scenario 5: fused ridge versus fused graphical lasso"
p: 50
metrics: [frobenius, quadratic, kullback_leibler]

axes:
  graph:
    random_sparse: {topology: {_target_: fusedbench.simulate.erdos_renyi, probability: null, value: 0.15}}
    random_medium: {topology: {_target_: fusedbench.simulate.erdos_renyi, probability: 0.25, value: 0.15}}
    random_dense: {topology: {_target_: fusedbench.simulate.erdos_renyi, probability: 0.35, value: 0.15}}
    scale_free_1: {topology: {_target_: fusedbench.simulate.scale_free, edges: 1, value: 0.15}}
    scale_free_3: {topology: {_target_: fusedbench.simulate.scale_free, edges: 3, value: 0.15}}
    scale_free_5: {topology: {_target_: fusedbench.simulate.scale_free, edges: 5, value: 0.15}}
    random_unequal:
      topology: {_target_: fusedbench.simulate.erdos_renyi, value: 0.15}
      heterogeneity: per_class
      per_class: {probability: [null, 0.25]}
      methods.ridge.grid.fusion: {log: [0.1, 1000, 30]}
    scale_free_unequal:
      topology: {_target_: fusedbench.simulate.scale_free, value: 0.15}
      heterogeneity: per_class
      per_class: {edges: [1, 3]}
      methods.ridge.grid.fusion: {log: [0.1, 1000, 30]}
  n: [25, 50]

exclude:
  - {graph: [random_unequal, scale_free_unequal], n: 50}

methods:
  ridge:
    grid:
      ridge: {log: [0.01, 1000, 30]}
      fusion: {log: [1, 10000, 30]}
  lasso:
    grid:
      sparsity: {log: [0.01, 100, 30]}
      fusion: {log: [0.1, 100, 30]}
