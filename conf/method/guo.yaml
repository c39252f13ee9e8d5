# Guo et al.'s hierarchical penalty at a given level, or over a grid of levels.
_target_: fusedbench.estimators.methods.reweighted.guo
label: Guo et al.
sparsity: 0.1
penalize_diagonal: true
center: true
standardize: false
