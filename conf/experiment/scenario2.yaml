# @package _global_
# Scenario 2: target versus no target.
defaults:
  - /method@methods.zero: price_ridge
  - /method@methods.mean_inverse_variance: fused_ridge
  - /method@methods.inverse_mean_eigenvalue: fused_ridge
  - /method@methods.spot_on: spot_on_ridge

name: scenario2
title: "Scenario 2: target versus no target"
p: 50

axes:
  graph:
    banded: {topology: {_target_: fusedbench.simulate.banded, bands: 25}}
    star: {topology: {_target_: fusedbench.simulate.star}}
    random: {topology: {_target_: fusedbench.simulate.erdos_renyi, probability: null, value: 0.25}}
  n: [25, 50, 100]

methods:
  zero: {label: Zero target}
  mean_inverse_variance: {label: Mean inverse variance, target: pooled_variance}
  inverse_mean_eigenvalue: {label: Inverse mean eigenvalue}
