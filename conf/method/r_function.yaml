# An R function of a list of matrices, from a script or as package::name. Further keys are its arguments.
_target_: fusedbench.estimators.methods.r.r_function
script: null
function: ???
