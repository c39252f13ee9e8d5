# Targeted fused elastic net with lasso or ridge fusion, tuned by cross-validation.
_target_: fusedbench.estimators.methods.elastic_net.fused
label: Fused elastic net
kind: lasso
target: pooled_trace
center: false
standardize: true  # so that one grid serves data in any units
grid:
  sparsity: [0.5, 1, 2, 3.5, 6, 9, 14, 24]
  ridge: [0, 3, 30, 300]
  fusion: [0, 2, 5, 15, 50, 1000]
tune: {by: cv}
