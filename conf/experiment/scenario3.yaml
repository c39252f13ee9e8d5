# @package _global_
# Scenario 3: varying topology and class similarity.
defaults:
  - /method@methods.zero: price_ridge
  - /method@methods.targeted: fused_ridge

name: scenario3
title: "Scenario 3: topology and class similarity"
p: 100
groups: 3
heterogeneity: inverse_wishart

axes:
  graph:
    small_world: {topology: {_target_: fusedbench.simulate.small_world, neighbours: 2, rewiring: 0.05, value: 0.1}}
    scale_free: {topology: {_target_: fusedbench.simulate.scale_free, edges: 1, value: 0.1}}
  nu: [200, 2000]  # low and high homogeneity
  n: [25, 50, 100]

methods:
  zero: {label: Zero target}
  targeted: {label: Inverse mean eigenvalue}
