# @package _global_
# Scenario 2 under the conventions that we infer from the paper's Figure 2. The paper states none of them.
defaults: [scenario2]

name: scenario2_published
title: "Scenario 2, under the inferred conventions"
published: scenario2.csv

# Inferred: no fusion, since rags2ridges' search starts that penalty at exp(-40), where the score is flat.
unfused: [[ridge, 0], [0, ridge]]

methods:
  zero: {structure: "${unfused}"}
  mean_inverse_variance: {structure: "${unfused}"}
  inverse_mean_eigenvalue: {structure: "${unfused}"}
  spot_on: {structure: "${unfused}"}

figures:
  - {name: figure2, title: "The paper's Figure 2", metrics: [frobenius, quadratic], x: n, where: {graph: random}, log: false}
  - {name: others, title: The other truths, metrics: [frobenius, quadratic], x: n, where: {graph: [banded, star]}, log: false}
