# @package _global_
# Scenario 6: the fused ridge, LASICH and BMGGM.
defaults:
  - /method@methods.ridge: fused_ridge
  - /method@methods.lasich: lasich
  - /method@methods.bmggm: bmggm
  - override /topology: erdos_renyi

name: scenario6
title: "Scenario 6: fused ridge, LASICH and BMGGM"
replicates: 50
p: 20
groups: 3
n: 15
topology: {value: 0.15}
metrics: [frobenius, quadratic, kullback_leibler, accuracy, empty_accuracy, edge_precision, recall, f1, matthews]

axes:
  classes:
    equal: {heterogeneity: shared}
    unequal: {heterogeneity: per_class}
  density:
    sparse: {topology.probability: null}
    dense: {topology.probability: 0.35}

methods:
  ridge: {target: class_trace, edge_threshold: 0.9}
  lasich:
    grid:
      sparsity: {linear: [1, 15, 15]}
      fusion: {linear: [1, 15, 15]}
    tune: {by: truth, metric: accuracy}
