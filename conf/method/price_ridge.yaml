# The fused ridge of Price et al.: a zero target, with penalties chosen by cross-validation.
_target_: fusedbench.estimators.methods.ridge.fused
label: Zero-target fused ridge
target: zero
structure: shared
scheme: loocv
folds: 5
center: false
edge_threshold: null
