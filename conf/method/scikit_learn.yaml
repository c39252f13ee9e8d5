# Any scikit-learn covariance estimator on each class. Further keys are its parameters.
_target_: fusedbench.estimators.methods.baselines.scikit_learn
estimator: sklearn.covariance.OAS
