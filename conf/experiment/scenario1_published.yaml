# @package _global_
# Scenario 1 under the conventions that we infer from the paper's Figure 1. The paper states none of them.
defaults: [scenario1]

name: scenario1_published
title: "Scenario 1, under the inferred conventions"
published: scenario1.csv

# Inferred: where the classes differ, the published boxes are those of class 1 alone.
metrics:
  - {_target_: frobenius, classes: 1}
  - {_target_: quadratic, classes: 1}

axes:
  classes:
    different: {center: false}
    equal: {center: true}  # Inferred: without centring, the quadratic loss at n = 25 is 8% too low.

methods:
  unrestricted: {center: "${center}"}
  restricted: {center: "${center}"}
  separate: {center: "${center}"}
  pooled: {center: "${center}"}

figures:
  - {name: figure1, title: "The paper's Figure 1", metrics: [frobenius, quadratic], x: n}
