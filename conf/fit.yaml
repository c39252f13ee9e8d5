# The keys of `fusedbench fit` and their defaults. A file named by analysis=FILE overrides them,
# and the command line overrides both.
title: Fused ridge fit
output: results/fit
seed: 0
cluster: local          # where costly LOOCV scores and the permutations run, with the keys that a study has
method: null            # any estimator, by name or _target_; null is the fused ridge analysis

data:
  path: null            # a CSV, TSV, xlsx, Parquet, GCT, GEO or QIIME table, perhaps compressed; or one for each class
  group: null           # the column of the class, or a list of factors whose combinations are the classes
  samples: null         # a sample sheet that holds those columns, matched by sample name; or a CLS file
  transpose: null       # true if the variables are in rows; null follows the format and the sample sheet
  classes: null         # the classes or levels to keep, or a mapping from columns to levels; null keeps all
  variables: null       # the variables to fit, as names and ranges first:last; null takes all
  variables_file: null  # or a file with one name on each line
  most_variable: null   # fit only this many, of the greatest variance
  ignore: []            # columns, rows or samples to leave out
  duplicates: null      # number tells repeated names apart; mean averages the variables of one name
  constant: null        # drop leaves out the variables that are constant in a class
  missing: null         # drop_samples, drop_variables or impute; null refuses missing values
  missing_codes: []     # further values that mark a missing one, such as [-99, n.d.]
  max_missing: null     # first leave out the variables of which a greater share is missing
  transform: null       # log, rank_normal or clr
  pseudocount: null     # added to all values before log or clr
  standardize: false    # true scales each class to unit variances; pooled scales all classes alike
  covariates: []        # columns that are regressed out within each class, such as [age, site]
  categorical: []       # those of them whose numbers are codes of categories
  subject: null         # the column of each row's subject, if subjects have several rows
  subject_separator: null  # such as _, if the subject is the start of a name such as 7_12
  time: null            # the column that orders the rows of a subject or class
  sizes: null           # the number of samples of each class, if path holds correlation or covariance matrices
  names_from: null      # in a long table, the column of the variables' names, if it is not found by itself
  values_from: null     # and that of their values
  variables_table: null # a table with a row for each variable, which gives the nodes labels and colours
  variables_sheet: null # its worksheet
  label_by: null        # the column of the labels, there or among the annotations in path
  colour_by: null       # the column of the colours, or of groups to colour by
  id: null              # the column of names, if it is not found by itself
  extra_samples: false  # true lets the sample sheet list samples that the table lacks
  sheet: null           # the worksheet of path
  samples_sheet: null   # the worksheet of samples
  header: null          # the header's line number, or false if there is none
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
  pilot:                # read and transformed as data is
    path: null
    samples: null
    transpose: null
    classes: null
    ignore: []
    duplicates: null    # null, here and in the next two, follows data
    missing: null
    missing_codes: null
    subject: null
    subject_separator: null
    names_from: null
    values_from: null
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
