# A fixed graph (chain, hubs, random, dense, drivers or twins), less some of its edges.
_target_: fusedbench.simulate.planted
graph: chain
absent: 0
draw: 0
