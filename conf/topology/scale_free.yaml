# Linear preferential attachment, with a number of new edges a step.
_target_: fusedbench.simulate.scale_free
edges: 1
value: 0.1
