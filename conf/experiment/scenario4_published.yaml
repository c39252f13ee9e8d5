# @package _global_
# Scenario 4 under the conventions that we infer from the paper's Figure 4. The paper states none of them.
defaults: [scenario4]

name: scenario4_published
title: "Scenario 4, under the inferred conventions"
published: scenario4.csv

topology:
  unit_diagonal: true  # Inferred: rags2ridges' banded matrix has a diagonal of 1, where the paper's equation has 9.

methods:
  fused:
    structure: [[ridge, 0], [0, ridge]]  # Inferred: no fusion, as in scenario 2.

figures:
  - {name: figure4, title: "The paper's Figure 4", metrics: [frobenius, quadratic], x: n1, hue: group}
