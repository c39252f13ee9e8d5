# @package _global_
# Scenario 4: unequal class sizes.
defaults:
  - /method@methods.fused: fused_ridge

name: scenario4
title: "Scenario 4: unequal class sizes"
p: 100
topology: {bands: 8}
n1: 25
n2: 30
n: ["${n1}", "${n2}"]

axes:
  n1: [25, 50, 100]
