"""Bayesian multiple graphical models, by Gibbs sampling."""
