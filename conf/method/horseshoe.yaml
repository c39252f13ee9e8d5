# The graphical horseshoe sampler of Li, Craig and Bhadra, on each class.
_target_: fusedbench.estimators.methods.horseshoes.sampled
label: Horseshoe sampler
burn_in: 500
draws: 3000
level: 0.5
