# One hub, whose edges taper off as 1/2, 1/3, ..., 1/p.
_target_: fusedbench.simulate.star
