"""The built-in data models. Each is a sampler: ``model(precision, sizes, rng, **params)`` gives all classes."""
