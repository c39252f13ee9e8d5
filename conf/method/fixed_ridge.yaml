# Targeted fused ridge at given penalties, or over a grid of them.
_target_: fusedbench.estimators.methods.ridge.fixed
label: Fused ridge
target: class_trace
ridge: 1.0
fusion: 1.0
