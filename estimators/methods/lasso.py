"""The dotted names of the joint lassos."""

from ..lasso import methods

joint, lasich = methods.fused_lasso, methods.lasich
