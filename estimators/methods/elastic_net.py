"""The dotted name of the fused elastic net."""

from dataclasses import field

from ..contract.method import Method
from ..lasso.methods import FusedElasticNet, Fusion, Ridge, Sparsity
from ..parameters import Standardize


class Fused(FusedElasticNet):
    """The fused elastic net at penalties that must be given, and on the samples as they are."""

    tuned_by_default = False

    sparsity: Sparsity = field()
    ridge: Ridge = field()
    fusion: Fusion = field()
    standardize: Standardize = False


fused = Method(Fused)
