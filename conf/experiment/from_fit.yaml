# @package _global_
# Which method suits data like yours: the truth is a saved fit, given as truth_file=DIR/fit.nc.
# A fused ridge estimate is dense, so this truth may favour dense estimators over sparse ones.
defaults:
  - /method@methods.fused: fused_ridge
  - /method@methods.separate: separate_ridge
  - /method@methods.pooled: pooled_ridge
  - /method@methods.lasso: fused_lasso
  - /method@methods.ledoit_wolf: ledoit_wolf

name: from_fit
title: Methods compared on a fitted truth
replicates: 20
truth_file: results/fit/fit.nc
n: null  # the fit's own class sizes

methods:
  lasso:
    standardize: true  # so that the grid suits data in any units
    grid: {sparsity: {log: [0.01, 1, 7]}, fusion: [0, 0.03, 0.1, 0.3, 1]}
    tune: {by: cv, folds: 3}
