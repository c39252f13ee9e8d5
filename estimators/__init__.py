"""Joint estimators of precision matrices: arrays in, arrays out."""
