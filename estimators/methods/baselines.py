"""The dotted names of scikit-learn's methods."""

from ..adapters.scikit import graphical_lasso, ledoit_wolf, scikit_learn

__all__ = ["graphical_lasso", "ledoit_wolf", "scikit_learn"]
