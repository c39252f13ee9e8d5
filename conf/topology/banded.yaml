# Entries (bands + 1) / (|j - k| + 1) on the diagonal and the bands beside it.
_target_: fusedbench.simulate.banded
bands: 2
