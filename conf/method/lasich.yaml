# Laplacian shrinkage of Saegusa and Shojaie. A null Laplacian is estimated from the data.
_target_: fusedbench.estimators.methods.lasso.lasich
label: LASICH
laplacian: null
sparsity: 5.0
fusion: 5.0
