title: Fused ridge fit
output: fit
seed: 0
cluster:
  kind: serial
data:
  path: table.csv
  group: kind
  samples: null
  transpose: null
  classes: null
  variables: null
  variables_file: null
  most_variable: null
  ignore: []
  duplicates: null
  constant: null
  missing: null
  missing_codes: []
  max_missing: null
  transform: null
  pseudocount: null
  standardize: false
  id: null
  extra_samples: false
  sheet: null
  samples_sheet: null
  header: null
  encoding: null
  decimal: null
penalty:
  ridge: shared
  fusion: per_factor
  ordered: {}
  distant: false
  matrix: null
  fixed: {}
  scheme: loocv
  folds: 5
target:
  name: null
  by: null
  scale: 1.0
  graph: null
  matrix: null
  pilot:
    path: null
    samples: null
    transpose: null
    classes: null
    ignore: []
    duplicates: null
    missing: null
    missing_codes: null
    id: null
    extra_samples: false
    sheet: null
    samples_sheet: null
    header: null
    encoding: null
    decimal: null
test:
  permutations: 19
network:
  rule: null
  fdr: null
  cutoff: null
  by: null
  compare: null
  stable: 2
paths:
  pairs: null
  max_length: 4
