# @package _global_
# Scenario 3 under the conventions that we infer from the paper's Figure 3. The paper states none of them.
defaults: [scenario3]

name: scenario3_published
title: "Scenario 3, under the inferred conventions"
published: scenario3.csv

# Inferred: the inverse-Wishart draw served as the precision. The losses at nu = 200 are otherwise up to twice too high.
invert_truth: true

# Inferred: the boxes hold single classes' losses, since they are about 1.7 times as wide as those of the mean of three.
metrics:
  - {_target_: frobenius, classes: 1}
  - {_target_: quadratic, classes: 1}

# Inferred: no fusion, as in scenario 2.
unfused: [[ridge, 0, 0], [0, ridge, 0], [0, 0, ridge]]

axes:
  graph:
    # Inferred: rags2ridges has one argument for a ring's neighbours and for bands, and scenario 4 sets that to 8.
    small_world: {topology: {neighbours: 8}}

methods:
  zero: {structure: "${unfused}"}
  targeted: {structure: "${unfused}"}

figures:
  - {name: figure3, title: "The paper's Figure 3", metrics: [frobenius, quadratic], x: n, log: false}
