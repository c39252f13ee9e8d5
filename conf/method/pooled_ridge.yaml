# One cross-validated ridge estimate from all classes together.
_target_: fusedbench.estimators.methods.ridge.pooled
label: Pooled ridge
target: pooled_trace
scheme: loocv
folds: 5
center: false
