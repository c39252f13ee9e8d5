# Each edge is present with one probability (null means 1 / p).
_target_: fusedbench.simulate.erdos_renyi
probability: null
value: 0.25
