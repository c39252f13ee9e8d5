# The keys of `fusedbench fit` and their defaults. A file named by analysis=FILE overrides them,
# and the command line overrides both. The comment above a key is its entry in the manual.

# The heading of the report.
title: Fused ridge fit
# The folder of the results.
output: results/fit
# It fixes the permutations, the folds and a method's random numbers.
seed: 0
# Where the costly LOOCV scores and the permutations run. It has the keys of a study's cluster.
cluster: local
# Any estimator, by its name or `_target_`, with its parameters, `grid` and `tune`. The default is the fused ridge.
method: null

# These keys say how the table is read and prepared. The preparation applies `ignore`, `classes`, `variables`,
# `duplicates`, `missing_codes`, `max_missing`, `missing`, `constant`, `transform`, `most_variable` and `standardize` in
# this order.
data:
  # The table: a CSV, TSV, xlsx, Parquet, GCT, GEO or QIIME file, which may be compressed. It may also map classes to
  # files, as `{ill: a.csv, well: b.csv}`, or list files whose names are those of the classes.
  path: null
  # The column of the class, or a list of factors whose combinations are the classes.
  group: null
  # A sample sheet that holds those columns, or a CLS file. A sheet is matched by sample name, never by order.
  samples: null
  # Whether the variables are in rows. By default they are in GCT, GEO and QIIME files, and where the sample sheet names
  # the columns.
  transpose: null
  # The classes or levels to keep, as `GC,HE`. With `data.classes.site=1,2` samples are kept by any column. A class
  # written `NA`, or with a term such as `not collected`, counts as missing unless it is named here.
  classes: null
  # The variables to fit, as names and ranges `first:last` or `first..last` in the table's order. The default is all.
  variables: null
  # A file with a variable's name at the start of each line. Names that the table lacks get a warning.
  variables_file: null
  # Only this many variables are kept, by their variance over all samples. It is measured after `log` or `clr`, but
  # before `rank_normal`.
  most_variable: null
  # The variables, samples or annotation columns to leave out.
  ignore: []
  # With `number`, repeated names of samples or variables are told apart, as `a` and `a (2)`. With `mean`, the variables
  # of one name are averaged. Both leave out variables that have no name.
  duplicates: null
  # With `drop`, variables that are constant in a class are left out. Without it or `most_variable`, they are refused.
  constant: null
  # Missing values are refused, unless this is `drop_samples`, `drop_variables` or `impute`, which takes the class's
  # mean after the transform. Each also leaves out the samples that have no class or no values.
  missing: null
  # What else marks a missing value, such as `-99,n.d.`, beside an empty cell, `NA`, `N/A`, `NaN` and `null`. Numeric
  # codes do not apply to classes, and 0 does not apply to covariates and times.
  missing_codes: []
  # Variables of which a greater share is missing are left out.
  max_missing: null
  # `log` takes ln(x + pseudocount), and `clr` also subtracts each sample's mean logarithm. `rank_normal` turns the rank
  # r among a class's n values into the normal quantile of (r - 1/2) / n, and implies `standardize`.
  transform: null
  # It is added to all values before `log` or `clr`.
  pseudocount: null
  # With `true`, each class is scaled to unit variances. With `pooled`, all classes are scaled alike.
  standardize: false
  # The columns that are regressed out within each class, such as `[age, site]`. Numbers have a linear effect, and text
  # has an effect for each level.
  covariates: []
  # Those covariates whose numbers are codes of categories.
  categorical: []
  # The column of each row's subject. One name in several classes is one subject, whose rows are then paired. The sample
  # sheet may have a row for each subject.
  subject: null
  # With `_`, the subject of `7_12` is `7`. It is the part of `subject`, or else of the sample's name, before the last
  # separator.
  subject_separator: null
  # The column that orders the rows of a subject, or else of a class. It holds numbers, dates such as `2024-01-31
  # 14:30`, or names such as `week 2`.
  time: null
  # The numbers of samples, if `path` holds correlation or covariance matrices. Give them by class name, or in the order
  # of the matrices.
  sizes: null
  # The column of the variables' names in a long table, if it is not found by itself.
  names_from: null
  # The column of the values in a long table.
  values_from: null
  # A table with a row for each variable, which gives the nodes their labels and colours. Columns with names such as
  # `label`, `symbol`, `colour` and `scale` are found by themselves.
  variables_table: null
  # The worksheet of `variables_table`.
  variables_sheet: null
  # The column of the nodes' labels. If the variables are in rows, it may be one of their annotations in `path`.
  label_by: null
  # The column of the nodes' colours, or of groups to colour by.
  colour_by: null
  # The column of names, if it is not found by itself: those of the samples, or of the variables if these are in rows.
  id: null
  # Whether the sample sheet may list samples that the table lacks.
  extra_samples: false
  # The worksheet of `path`. The default is the first visible one that has the classes.
  sheet: null
  # The worksheet of `samples`.
  samples_sheet: null
  # The line number of the header. With `false` there is none, and the columns are `V1`, `V2` and so on.
  header: null
  # The code page of a file that is not Unicode.
  encoding: null
  # The decimal mark, `point` or `comma`, if it is not found by itself.
  decimal: null

# These keys say which penalties the fused ridge searches, and how.
penalty:
  # The ridge penalty is `shared` by the classes, or free `per_class`.
  ridge: shared
  # There is a fusion penalty `per_factor`, or `per_pair` of levels, or one that is `shared`, or `none`.
  fusion: per_factor
  # The factors whose levels are fused as a chain, with those in order, such as `{subtype: [ABC, III, GCB]}`.
  ordered: {}
  # Whether ordered levels that are not neighbours are fused too, under a penalty of their own.
  distant: false
  # A symmetric matrix of names and numbers, in place of the keys above. Equal names are tied, and numbers are fixed.
  matrix: null
  # The penalties that are not searched, such as `{fusion: 0}`.
  fixed: {}
  # The cross-validation is `loocv`, `kfold`, `sloocv` or `approximate`.
  scheme: loocv
  # The number of parts of `kfold`.
  folds: 5

# These keys say what the fused ridge shrinks each class to.
target:
  # A scalar or diagonal target, `ridge` or `graph`. The default is `graph` if a graph is given, else `ridge` if there
  # are pilot data, and else `class_trace`.
  name: null
  # The factors whose levels get a target of their own. The default is all that the pilot data have.
  by: null
  # It multiplies the target.
  scale: 1.0
  # A table of directed edges, with the columns `parent` and `child`. Each variable is regressed on its parents. A cycle
  # gets a warning.
  graph: null
  # A table that holds the target, or a mapping from levels to such tables.
  matrix: null
  # Other samples, from which the target is estimated. They get the same variables, transform and scaling as the data,
  # and follow its `duplicates`, `missing` and `missing_codes` unless they have their own.
  pilot:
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

# The score test asks whether all classes have one precision matrix.
test:
  # The number of permutations. With 0 the test is skipped.
  permutations: 999

# These keys say how edges and differences are selected.
network:
  # The default `fdr` tests the edges. The rules `lfdr`, `threshold` and `top` cut the estimate instead, and control no
  # error rate. A `cutoff` without a rule selects `lfdr`, which is the paper's rule.
  rule: null
  # The expected share of false ones among a network's edges, and among a comparison's differences. The default is 0.1.
  fdr: null
  # For `lfdr` it is the least 1 - lfdr of an edge, by default 0.99. For `threshold` it is the least absolute partial
  # correlation, and for `top` the number of edges.
  cutoff: null
  # The factor whose levels are compared, by default the last of `data.group`. A level pools its classes, each with its
  # own means and units.
  by: null
  # The pairs of levels to compare. The default is all pairs of up to four levels.
  compare: null
  # A difference of signed total networks is called stable above this. That is a count, and no test.
  stable: 2

# The report splits the covariance of some pairs of variables into the paths between them.
paths:
  # Those pairs. The default for each comparison is the connected pair whose correlation changes most.
  pairs: null
  # Longer paths are summed as the remainder.
  max_length: 4
