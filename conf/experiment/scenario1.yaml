# @package _global_
# Scenario 1: fusion versus no fusion.
defaults:
  - /method@methods.unrestricted: fused_ridge
  - /method@methods.restricted: fused_ridge
  - /method@methods.separate: separate_ridge
  - /method@methods.pooled: pooled_ridge

name: scenario1
title: "Scenario 1: fusion versus no fusion"
p: 100
topology: {bands: 15}

axes:
  classes:
    different: {heterogeneity: per_class, per_class: {bands: [15, 2]}}
    equal: {heterogeneity: shared}
  n: [25, 50, 100]

methods:
  unrestricted: {label: "Fused, unrestricted", structure: unrestricted}
  restricted: {label: "Fused, one ridge penalty"}
