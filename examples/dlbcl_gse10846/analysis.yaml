# The paper's integrative analysis (section 6.2) on two of its eleven data sets: the cohorts of GEO series GSE10846.
# docs/reproduction.md says how to get the two input files, which belong beside this one.
title: "Lymphoma, GEO series GSE10846: 2 cohorts by 3 subtypes"
output: results/dlbcl_gse10846

data:
  path: GSE10846_series_matrix.txt.gz
  samples: subtypes.csv   # sample, cohort, subtype
  group: [cohort, subtype]
  missing: drop_samples   # those of the series that have no subtype
  most_variable: 84       # as many as the paper's pathway has genes

penalty:
  ordered:
    subtype: [ABC, TypeIII, GCB]  # ABC and GCB are fused only through type III

test:
  permutations: 199

network:
  by: subtype
  compare: [ABC, GCB]
  cutoff: 0.999           # the paper's, on 1 - lfdr
  stable: 1               # the paper's 2 suits eleven data sets
