# All classes at once, derived from one base graph. docs/design_reference.md explains the parts.
_target_: fusedbench.simulate.related
graph: scale_free
edges: 1
blocks: 1
values: [0.4, 0.6]
classes: null
definite: eigenvalue
