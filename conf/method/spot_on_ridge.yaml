# Cross-validated fused ridge whose target is the truth (an oracle).
_target_: fusedbench.estimators.methods.ridge.spot_on
label: Spot-on target
structure: shared
scheme: loocv
folds: 5
center: false
