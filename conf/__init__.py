"""Hydra configuration: the built-in studies, topologies and clusters."""
