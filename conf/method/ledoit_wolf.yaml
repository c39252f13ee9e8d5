# scikit-learn's Ledoit-Wolf shrinkage on each class.
_target_: fusedbench.estimators.methods.baselines.ledoit_wolf
label: Ledoit-Wolf
