# Fused graphical lasso at given penalties, or over a grid of them.
_target_: fusedbench.estimators.methods.lasso.joint
label: Fused lasso
kind: fused
sparsity: 0.1
fusion: 0.1
