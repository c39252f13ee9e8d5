"""Hydra configuration: the built-in studies, topologies, methods and clusters."""
