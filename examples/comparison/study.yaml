# Your method against the field's, each tuned by cross-validation. From the repository:
#   fusedbench run experiment=examples/comparison/study.yaml
# Without R and its package glasso, add '~methods.r_glasso'.
defaults:
  - /method@methods.fused: fused_ridge
  - /method@methods.lasso: fused_lasso
  - /method@methods.oas: scikit_learn
  - /method@methods.r_glasso: r_function

name: comparison
title: A blended estimator against four rivals
replicates: 20
p: 15
topology: {_target_: my_method.chain}
metrics: [frobenius, kullback_leibler, {_target_: my_method.spectral, label: Spectral loss}]

axes:
  distribution: [gaussian, t]
  n: [15, 60]

methods:
  blend:
    _target_: my_method.blend
    label: Blend
    grid: {pooling: [0, 0.5, 1], shrinkage: {linear: [0.1, 0.9, 5]}}
    tune: {by: cv}
  lasso:
    grid: {sparsity: {log: [0.03, 1, 6]}, fusion: [0.01, 0.1, 1]}
    tune: {by: cv}
  oas: {label: OAS, estimator: sklearn.covariance.OAS}
  r_glasso:
    label: glasso in R
    script: glasso.R
    function: separate_glasso
    grid: {rho: {log: [0.03, 1, 6]}}
    tune: {by: cv}

claims:
  - name: pooling_pays
    statement: Blending beats shrinkage of each class alone.
    metrics: [kullback_leibler]
    this: {method: blend}
    is: lower
    than: {method: oas}
