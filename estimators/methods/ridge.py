"""The dotted names of the ridges."""

from ..ridge.methods import target_only as target_only
from ..tuning import methods

fused, spot_on, fixed = methods.fused_ridge, methods.spot_on_ridge, methods.fixed_ridge
separate, pooled = methods.separate_ridge, methods.pooled_ridge
