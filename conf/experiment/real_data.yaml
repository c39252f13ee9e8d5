# @package _global_
# Which method suits your data: give data.path and data.group as to fusedbench fit. Each replicate is a random split.
defaults:
  - /method@methods.fused: fused_ridge
  - /method@methods.separate: separate_ridge
  - /method@methods.pooled: pooled_ridge
  - /method@methods.lasso: fused_lasso
  - /method@methods.ledoit_wolf: ledoit_wolf
  - /method@methods.target: target_only

name: real_data
title: Methods compared on held-out samples
replicates: 20
metrics: [held_out_loss, classification_error]

data:
  path: null
  group: null
  standardize: pooled
  test_share: 0.2

methods:
  fused: {center: true}
  separate: {center: true}
  pooled: {center: true}
  lasso:
    standardize: true
    grid: {sparsity: {log: [0.01, 1, 7]}, fusion: [0, 0.03, 0.1, 0.3, 1]}
    tune: {by: cv, folds: 3, order: [sparsity, fusion]}
