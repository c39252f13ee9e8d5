"""Correlations for data that are not normal, which a method can take in place of Pearson's."""
