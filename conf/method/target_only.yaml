# The ridge's target, with no estimation beyond it.
_target_: fusedbench.estimators.methods.ridge.target_only
label: Target only
target: class_trace
