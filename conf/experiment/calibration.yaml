# @package _global_
# How many of the edges and differences that `fusedbench fit` reports are false, and how many true ones it finds.
defaults:
  - /method@methods.tests: edge_tests
  - override /topology: planted

name: calibration
title: False discoveries and power of the edge tests, at a stated rate of 0.1
replicates: 200
risk: mean  # A false discovery rate is the mean of the false share.
usual: 200  # the sizes of a class, which each level of size sets
few: 40
n: ${usual}
sd_ratio: 100
heterogeneity: per_class
per_class: {absent: [0, 5]}
metrics: [false_share, differential_false_share, recall, differential_recall]

axes:
  graph:
    chain: {topology.graph: chain}
    hubs: {topology.graph: hubs}
    random: {topology.graph: random}
    dense: {topology.graph: dense}
    drivers: {topology.graph: drivers}  # many strong neighbours: with few samples control can fail, and a fit must warn
    twins: {topology.graph: twins}  # pairs that share many weak causes
  size:
    p5_n15: {p: 5, usual: 15, few: 8}
    p30_n20: {p: 30, usual: 20, few: 10}
    p30_n200: {p: 30, usual: 200, few: 40}
    p90_n110: {p: 90, usual: 110}
    p90_n200: {p: 90, usual: 200}
    p100_n50: {p: 100, usual: 50, few: 20}
    p200_n100: {p: 200, usual: 100}
    p200_n300: {p: 200, usual: 300}
  classes:
    equal: {heterogeneity: shared, per_class: {}}
    differ: {}  # the second class lacks 5 edges
    unequal_n: {n: ["${usual}", "${few}"]}
    three: {groups: 3, per_class: {absent: [0, 0, 5]}}
    # These classes differ too, and their rows are not independent. The tests are told how.
    in_time: {distribution: {name: autoregressive, memory: [0.5, 0.8]}}
    subjects_in_time: {distribution: {name: autoregressive, memory: 0.8, subjects: 10}}
    repeated: {distribution: {name: repeated, visits: 3, correlation: 0.7}}
    paired: {distribution: {name: repeated, visits: 1, correlation: 0.8, paired: true}}
    covariate: {distribution: {name: confounded, strength: [0.3, 1.5]}}

# The largest cells take most of the time.
exclude:
  - {size: [p200_n100, p200_n300], classes: [unequal_n, three]}
  - {size: [p200_n100, p200_n300], graph: [chain, hubs, random, dense], classes: equal}
  - {graph: [drivers, twins], classes: [differ, unequal_n, three, in_time, subjects_in_time, repeated, paired, covariate]}
  - {graph: drivers, size: p200_n300}
  - {graph: twins, size: [p5_n15, p30_n20, p100_n50, p200_n100, p200_n300]}
  - {graph: [chain, hubs, random, dense], size: [p90_n110, p90_n200]}
  - size: [p5_n15, p30_n20, p100_n50, p200_n100, p200_n300]
    classes: [in_time, subjects_in_time, repeated, paired, covariate]

figures:
  - name: false_shares
    kind: mean
    title: False shares, beside the stated rate
    metrics: [false_share, differential_false_share]
    x: size
    hue: classes
    line: 0.1
    log: false
  - {name: power, kind: mean, title: Shares found, metrics: [recall, differential_recall], x: size, hue: classes, log: false}
  - {name: warned, kind: mean, title: Share of fits that warn, metrics: [warned], x: size, hue: classes, log: false}

claims:
  - name: few_false_edges
    statement: At most 15% of the edges are false.
    metrics: [false_share]
    where: {graph: [chain, hubs, random, dense, twins]}
    is: at_most
    than: 0.15
    scale: absolute
  - name: few_false_edges_of_drivers
    statement: That holds for many strong neighbours too, from p + 20 samples on.
    metrics: [false_share]
    where: {graph: drivers, size: [p30_n200, p90_n110, p90_n200]}
    is: at_most
    than: 0.15
    scale: absolute
  - name: few_false_differences
    statement: At most 15% of the differences are false.
    metrics: [differential_false_share]
    where: {graph: [chain, hubs, random, dense, twins]}
    is: at_most
    than: 0.15
    scale: absolute
  - name: chain_edges_found
    statement: With 200 samples a class, 95% of the edges of a chain of 30 are found.
    metrics: [recall]
    where: {graph: chain, size: p30_n200, classes: differ}
    is: at_least
    than: 0.95
    scale: absolute
  - name: chain_differences_found
    statement: So are 70% of the edges that one class lacks.
    metrics: [differential_recall]
    where: {graph: chain, size: p30_n200, classes: differ}
    is: at_least
    than: 0.7
    scale: absolute
