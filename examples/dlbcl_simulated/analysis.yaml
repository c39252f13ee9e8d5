# The integrative design of the paper's section 6.2, on SIMULATED data (see generate.py). From the repository:
#   fusedbench fit analysis=examples/dlbcl_simulated/analysis.yaml
title: "Simulated DLBCL design: 4 data sets by 3 subtypes"
output: results/dlbcl_simulated

data:
  path: simulated_expression.csv
  samples: simulated_samples.csv
  transpose: true
  group: [dataset, subtype]

penalty:
  ordered:
    subtype: [ABC, III, GCB]  # ABC and GCB are fused only through type III

target:
  graph: simulated_pathway.csv
  by: subtype
  pilot:
    path: simulated_pilot.csv

network:
  by: subtype
  compare: [ABC, GCB]
  cutoff: 0.9
