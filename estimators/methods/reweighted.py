"""The dotted names of Guo's method and SSJGL."""

from dataclasses import field

from ..contract.method import Method
from ..lasso.reweighted import methods as reweighted_methods


class Guo(reweighted_methods.Guo):
    """Guo's method, whose penalty must be given."""

    sparsity: reweighted_methods.Level = field()


guo, ssjgl = Method(Guo), reweighted_methods.ssjgl
