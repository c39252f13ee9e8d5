# @package _global_
# The share of rejections is the test's size where the classes are equal, and its power elsewhere.
defaults:
  - /method@methods.score_test: score_test

name: score_test
title: Size and power of the permutation score test
replicates: 500
p: 20
topology: {bands: 2}
metrics: [frobenius]

axes:
  classes:
    equal: {heterogeneity: shared}
    similar: {heterogeneity: inverse_wishart, nu: 200}
    different: {heterogeneity: per_class, per_class: {bands: [2, 1]}}
  n: [10, 25, 50]

figures:
  - {name: power, kind: mean, metrics: [rejected], x: n, hue: classes, line: 0.05, title: Rejection rate at level 0.05}
  - {name: p_values, kind: box, metrics: [p_value], x: n, hue: classes, title: Permutation p-values}
