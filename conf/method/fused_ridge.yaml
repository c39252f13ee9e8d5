# Targeted fused ridge, with penalties chosen by cross-validation.
_target_: fusedbench.estimators.methods.ridge.fused
label: Fused ridge
target: pooled_trace
structure: shared
scheme: loocv
folds: 5
center: false
edge_threshold: null
