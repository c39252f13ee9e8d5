# The keys of `fusedbench fit` and their defaults. A file named by analysis=FILE overrides them,
# and the command line overrides both.
title: Fused ridge fit
output: results/fit
seed: 0
cluster: local          # where costly LOOCV scores and the permutations run, with the keys that a study has

data:
  path: null            # a CSV, TSV or xlsx table
  group: null           # the column of the class, or a list of factors whose combinations are the classes
  samples: null         # a sample sheet that holds those columns, matched by sample name
  transpose: false      # true if the variables are in rows
  transform: null       # log, rank_normal or clr
  standardize: false    # true scales each class to unit variances; pooled scales all classes alike
  id: null              # the column of names, if it is not found by itself
  variables: null       # a list of the variables to fit; null takes all
  ignore: []            # columns to leave out
  extra_samples: false  # true lets the sample sheet list samples that the table lacks
  sheet: null           # the worksheet of path
  samples_sheet: null   # the worksheet of samples
  header: null          # the header's line number
  encoding: null        # the code page of files that are not Unicode
  decimal: null         # point or comma

penalty:
  ridge: shared         # shared or per_class
  fusion: per_factor    # per_factor, per_pair, shared or none
  ordered: {}           # factors whose levels are fused as a chain, such as {subtype: [ABC, III, GCB]}
  distant: false        # true also fuses ordered levels that are not neighbours, under a penalty of their own
  matrix: null          # in place of the above, a matrix of names and numbers
  fixed: {}             # penalties that are not searched, such as {fusion: 0}
  scheme: loocv         # loocv, kfold, sloocv or approximate
  folds: 5

target:
  name: null            # null is graph if a graph is given, else ridge if there are pilot data, else class_trace
  by: null              # the factors whose levels get their own target; null is all that the pilot data have
  scale: 1.0
  graph: null           # a table of directed edges: parent, child
  matrix: null          # a table that holds the target, or a mapping from levels to such tables
  pilot:                # read as data is
    path: null
    samples: null
    transpose: false
    id: null
    extra_samples: false
    sheet: null
    samples_sheet: null
    header: null
    encoding: null
    decimal: null

test:
  permutations: 999     # 0 skips the score test

network:
  rule: null            # fdr, lfdr, threshold or top; null is lfdr if a cutoff is given, and else fdr
  fdr: null             # the false discovery rate of the rule fdr; null is 0.1
  cutoff: null          # on 1 - lfdr (null is 0.99), on the absolute partial correlation, or the number of edges
  by: null              # the factor whose levels are compared, pooled over the others; null is the last of data.group
  compare: null         # pairs of its levels; null is all pairs of up to four levels
  stable: 2             # a difference of signed totals is stable above this

paths:
  pairs: null           # pairs of variables whose covariance is decomposed; null picks one for each comparison
  max_length: 4
