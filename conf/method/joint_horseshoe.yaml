# The joint graphical horseshoe's mode, of Lingjærde et al. A null tau_sq is searched. `form: model` suits losses.
_target_: fusedbench.estimators.methods.horseshoes.mode
label: Joint horseshoe
tau_sq: null
form: authors
by_class: false
