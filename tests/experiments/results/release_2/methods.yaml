p: 20
n: 20
topology:
  bands: 4
methods:
  bmggm:
    _target_: fusedbench.estimators.methods.bayes.bmggm
    label: BMGGM
    iterations: 30000
    burn_in: 10000
  edge_tests:
    _target_: fusedbench.estimators.methods.edges.tested
    label: Edge tests
    fdr: 0.1
  fixed_ridge:
    _target_: fusedbench.estimators.methods.ridge.fixed
    label: Fused ridge
    target: class_trace
    ridge: 1.0
    fusion: 1.0
  fused_elastic_net:
    _target_: fusedbench.estimators.methods.elastic_net.fused
    label: Fused elastic net
    kind: lasso
    target: pooled_trace
    center: false
    standardize: true
    grid:
      sparsity:
      - 0.5
      - 1
      - 2
      - 3.5
      - 6
      - 9
      - 14
      - 24
      ridge:
      - 0
      - 3
      - 30
      - 300
      fusion:
      - 0
      - 2
      - 5
      - 15
      - 50
      - 1000
    tune:
      by: cv
  fused_lasso:
    _target_: fusedbench.estimators.methods.lasso.joint
    label: Fused lasso
    kind: fused
    sparsity: 0.1
    fusion: 0.1
  fused_ridge:
    _target_: fusedbench.estimators.methods.ridge.fused
    label: Fused ridge
    target: pooled_trace
    structure: shared
    scheme: loocv
    folds: 5
    center: false
    edge_threshold: null
  graphical_lasso:
    _target_: fusedbench.estimators.methods.baselines.graphical_lasso
    label: Graphical lasso
    alpha: null
  group_lasso:
    _target_: fusedbench.estimators.methods.lasso.joint
    label: Group lasso
    kind: group
    sparsity: 0.1
    fusion: 0.1
  guo:
    _target_: fusedbench.estimators.methods.reweighted.guo
    label: Guo et al.
    sparsity: 0.1
    penalize_diagonal: true
    center: true
    standardize: false
  horseshoe:
    _target_: fusedbench.estimators.methods.horseshoes.sampled
    label: Horseshoe sampler
    burn_in: 500
    draws: 3000
    level: 0.5
  joint_horseshoe:
    _target_: fusedbench.estimators.methods.horseshoes.mode
    label: Joint horseshoe
    tau_sq: null
    form: authors
    by_class: false
  lasich:
    _target_: fusedbench.estimators.methods.lasso.lasich
    label: LASICH
    laplacian: null
    sparsity: 5.0
    fusion: 5.0
  ledoit_wolf:
    _target_: fusedbench.estimators.methods.baselines.ledoit_wolf
    label: Ledoit-Wolf
  pooled_ridge:
    _target_: fusedbench.estimators.methods.ridge.pooled
    label: Pooled ridge
    target: pooled_trace
    scheme: loocv
    folds: 5
    center: false
  price_ridge:
    _target_: fusedbench.estimators.methods.ridge.fused
    label: Zero-target fused ridge
    target: zero
    structure: shared
    scheme: loocv
    folds: 5
    center: false
    edge_threshold: null
  scikit_learn:
    _target_: fusedbench.estimators.methods.baselines.scikit_learn
    estimator: sklearn.covariance.OAS
  score_test:
    _target_: fusedbench.estimators.methods.homogeneity.score_test
    label: Score test
    ridge: 1.0
    target: pooled_trace
    permutations: 199
    level: 0.05
    center: false
    standardize: false
  separate_ridge:
    _target_: fusedbench.estimators.methods.ridge.separate
    label: Separate ridge
    target: pooled_trace
    scheme: loocv
    folds: 5
    center: false
  spot_on_ridge:
    _target_: fusedbench.estimators.methods.ridge.spot_on
    label: Spot-on target
    structure: shared
    scheme: loocv
    folds: 5
    center: false
  ssjgl:
    _target_: fusedbench.estimators.methods.reweighted.ssjgl
    label: SSJGL
    penalty: fused
    doubly: true
    lambda0: 1.0
    lambda1: 1.0
    lambda2: 1.0
    v0: null
    b: null
    center: true
    standardize: sample
  target_only:
    _target_: fusedbench.estimators.methods.ridge.target_only
    label: Target only
    target: class_trace
