# scikit-learn's graphical lasso on each class. A null alpha is cross-validated.
_target_: fusedbench.estimators.methods.baselines.graphical_lasso
label: Graphical lasso
alpha: null
