# A sweep for a SLURM queue. See what it costs, and then run it from a login node:
#   fusedbench plan experiment=examples/cluster_sweep/study.yaml
#   fusedbench run experiment=examples/cluster_sweep/study.yaml cluster.queue=YOUR_PARTITION
defaults:
  - /method@methods.fused: fused_ridge
  - /method@methods.separate: separate_ridge
  - /method@methods.pooled: pooled_ridge
  - override /topology: scale_free
  - override /cluster: slurm

name: cluster_sweep
title: When does fusion pay?
replicates: 200
groups: 3
heterogeneity: inverse_wishart
time_limit: 600

axes:
  p: [25, 50, 100]
  nu: [150, 300, 1000, 10000]
  n: [15, 30, 60, 120]

cluster:
  workers: 32
  memory: 2GB
  walltime: 00:30:00

figures:
  - {name: divergence, metrics: [kullback_leibler], x: n}
