"""The built-in methods of a study, each a plain function ``method(samples, **params)``."""
