# A ring with neighbours on each side, rewired at random.
_target_: fusedbench.simulate.small_world
neighbours: 2
rewiring: 0.05
value: 0.1
