# The edges and differences that `fusedbench fit` finds by default. Only the metrics of edges apply to it.
_target_: fusedbench.estimators.methods.edges.tested
label: Edge tests
fdr: 0.1
