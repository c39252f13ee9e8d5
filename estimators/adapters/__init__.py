"""Methods that other software computes: scikit-learn's estimators, and functions in R."""
