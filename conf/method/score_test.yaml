# The permutation score test of equal precision matrices. Its estimate is that under the null hypothesis.
_target_: fusedbench.estimators.methods.homogeneity.score_test
label: Score test
ridge: 1.0
target: pooled_trace
permutations: 199
level: 0.05
center: false
standardize: false
