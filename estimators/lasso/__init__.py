"""The joint graphical lassos: one ADMM core, and a penalty for each estimator."""
