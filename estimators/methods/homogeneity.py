"""The score test as a method, for studies of its size and power."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import Array, as_samples, sample_covariances
from ..choices import check_choice
from ..errors import InputError
from ..networks import homogeneity
from ..ridge.targets import TARGETS, make_targets
from .estimate import Estimate


def score_test(
    samples: Sequence[Array],
    *,
    ridge: float = 1.0,
    target: str = "pooled_trace",
    permutations: int = 199,
    level: float = 0.05,
    center: bool = False,
    standardize: bool = False,
    seed: int = 0,
) -> Estimate:
    """Test for equal precision matrices, with one ``ridge`` penalty for each class.

    The estimate is that under the null hypothesis. The diagnostics are ``p_value``, and ``rejected`` at ``level``.
    """
    classes = as_samples(samples, at_least=1 + center)
    covariances, sizes = sample_covariances(classes, center=center)
    if standardize:
        spread = np.sqrt(covariances.diagonal(axis1=1, axis2=2))
        covariances = covariances / spread[:, :, None] / spread[:, None, :]
    test = homogeneity.score_test(
        classes,
        ridge * np.eye(len(classes)),
        make_targets(target, covariances, sizes),
        permutations=permutations,
        seed=seed,
        center=center,
        standardize=standardize,
    )
    diagnostics = {"p_value": test.p_value, "rejected": float(test.p_value <= level)}
    return Estimate(np.tile(test.precision, (len(classes), 1, 1)), diagnostics=diagnostics)


def _check(sizes: Sequence[int], p: int, **params: Any) -> None:
    ridge, level, permutations = params["ridge"], params["level"], params["permutations"]
    check_choice("target", params["target"], TARGETS)
    for name in ("center", "standardize"):
        if not isinstance(params[name], bool):
            raise InputError(f"must be true or false, got {params[name]!r}", key=name)
    if len(sizes) < 2 or min(sizes) < 2:
        raise InputError("the score test needs at least 2 classes (groups) of at least 2 samples (n)", key="_target_")
    if not (isinstance(ridge, int | float) and 0 < ridge < np.inf):
        raise InputError(f"must be positive, got {ridge!r}", key="ridge")
    if not (isinstance(level, float) and 0 < level < 1):
        raise InputError(f"must lie between 0 and 1, got {level!r}", key="level")
    if not isinstance(permutations, int) or (permutations + 1) * level < 1:
        needed = int(np.ceil(1 / level)) - 1
        raise InputError(
            f"at least {needed} are needed to reject at level {level}, got {permutations!r}", key="permutations"
        )


score_test.check = _check  # type: ignore[attr-defined]
