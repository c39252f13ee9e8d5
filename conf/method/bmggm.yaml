# Bayesian multiple Gaussian graphical models of Peterson et al.
_target_: fusedbench.estimators.methods.bayes.bmggm
label: BMGGM
iterations: 30000
burn_in: 10000
