# Spike-and-slab joint graphical lasso, in the untuned setting of Lingjærde et al.
_target_: fusedbench.estimators.methods.reweighted.ssjgl
label: SSJGL
penalty: fused
doubly: true
lambda0: 1.0
lambda1: 1.0
lambda2: 1.0
v0: null  # the ladder 1/6, 1/11, ..., 1/51
b: null  # p
center: true
standardize: sample
