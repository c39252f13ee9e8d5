# Ridge on each class alone, each with its own cross-validated penalty.
_target_: fusedbench.estimators.methods.ridge.separate
label: Separate ridge
target: pooled_trace
scheme: loocv
folds: 5
center: false
