# @package _global_
# Scenario 6 under the conventions that we infer from the paper's Figure 7. The paper states none of them.
defaults: [scenario6]

name: scenario6_published
title: "Scenario 6, under the inferred conventions"
published: scenario6.csv

# Inferred: the boxes pool the classes' values, since their accuracies fall on three levels. The median stands for that.
metrics:
  - {_target_: frobenius, classes: median}
  - {_target_: quadratic, classes: median}
  - {_target_: accuracy, classes: median}
  - {_target_: empty_accuracy, classes: median}

# Inferred: each setting had one fixed truth, whose numbers of edges the accuracy of an empty estimate gives away. We
# draw graphs with those numbers. They are not known for sparse unequal classes, which keep the probability 1 / p.
axes:
  classes:
    equal: {topology.edge_count: "${edge_counts.equal}"}
    unequal: {per_class: {edge_count: "${edge_counts.unequal}"}}
  density:
    sparse: {edge_counts: {equal: 10, unequal: [null, null, null]}}
    dense: {topology.probability: null, edge_counts: {equal: 67, unequal: [54, 66, 73]}}

methods:
  ridge:
    center: true    # Inferred: rags2ridges centres each class.
  lasich:
    center: true    # Inferred: its published losses are those of the inverse variances after centring.
    weights: share  # Inferred: its published graphs are empty, as they are if the likelihood is a mean over all samples.

figures:
  - name: figure7
    title: "The paper's Figure 7, with the run times of our implementations"
    metrics: [frobenius, quadratic, accuracy, seconds]
    x: [density, classes]
    side_by_side: true
