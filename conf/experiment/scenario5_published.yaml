# @package _global_
# Scenario 5 under the conventions that we infer from the paper's Figure 5. The paper states none of them.
defaults: [scenario5]

name: scenario5_published
title: "Scenario 5, under the inferred conventions"
published: scenario5.csv

# Inferred: the text's "aggregated over the classes" is their sum.
metrics:
  - {_target_: frobenius, classes: sum}
  - {_target_: quadratic, classes: sum}

methods:
  ridge:
    center: true    # Inferred: the ridge was given R's cov(), which centres each class
    unbiased: true  # and divides by n - 1.
  lasso:
    center: true    # Inferred: R's JGL centres each class, and divides by n.

figures:
  - name: figure5
    title: "The paper's Figure 5"
    kind: surface
    where: {graph: scale_free_1, n: 25, method: [lasso, ridge]}
  - name: figure6
    title: "The paper's Figure 6"
    kind: surface
    where: {graph: scale_free_unequal, n: 25, method: [lasso, ridge]}
  - {name: best, title: Loss at each method's best penalties, x: graph}
