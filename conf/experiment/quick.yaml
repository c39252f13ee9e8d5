# @package _global_
# A small study of when fusion pays, done in seconds.
defaults:
  - /method@methods.fused: fused_ridge
  - /method@methods.separate: separate_ridge
  - /method@methods.pooled: pooled_ridge

name: quick
title: Fused, separate and pooled ridge on small banded truths
replicates: 40
p: 20

axes:
  classes:
    equal: {topology.bands: 4}
    different: {heterogeneity: per_class, per_class: {bands: [4, 2]}}
  n: [10, 20, 40]

figures:
  - {name: losses, title: Loss by class size, metrics: [frobenius, quadratic], x: n}

claims:
  - name: fusion_pays
    statement: Where the classes are equal, fusion beats separate estimates in Frobenius and Kullback-Leibler loss.
    metrics: [frobenius, kullback_leibler]
    where: {classes: equal}
    this: {method: fused}
    is: lower
    than: {method: separate}
