"""``tune``: the tuning of a study, from Python."""

import inspect
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from ..arrays import Array, as_samples
from ..choices import check_choice
from ..errors import InputError
from ..parameters import Whole
from ..scaling import SCALES
from .answers import Answer
from .choosing import Evidence, choose
from .estimate import Estimate
from .grids import ABOUT_ROWS, Walker, ends_reached, grid_values
from .rules import AUTHORS, OPTIONS, Rule, with_authors_rule


def tune(
    method: Callable[..., Any],
    samples: Sequence[ArrayLike] | Array,
    grid: Mapping[str, Any] | None = None,
    by: str = "cv",
    *,
    seed: int = 0,
    scaling: str = "none",
    validation: Sequence[ArrayLike] | None = None,
    zero_mean: bool = False,
    **settings: Any,
) -> Estimate:
    """Choose a method's parameters from a grid, and return its estimate there, exactly as a study does.

    ``tune(methods.fused_lasso, samples)`` is a fused lasso tuned by five-fold cross-validation. A point of the grid
    that fails is passed over with a warning. So is a choice at an end of the grid, since a wider one may do better.

    Parameters
    ----------
    method : function
        One of ``methods``, or your own function of samples and parameters.
    samples : sequence of (n_g, p) arrays
        One for each class.
    grid : dict, optional
        For each parameter a list of values, ``{"log": [lowest, highest, count]}`` or ``{"linear": [...]}``. Without it,
        the method's default grid is used, which follows the scale of the samples. A built-in method that has none
        chooses its own penalties or has no penalty, and is simply fitted.
    by : str
        ``cv``, ``aic``, ``bic``, ``ebic``, ``stars``, ``validation``, or ``authors`` for the method's own rule.
    seed : int
        Of the folds or subsamples. A method that has a parameter ``seed`` gets it too.
    scaling : str
        ``none``, ``pooled`` or ``class``: how the samples are scaled for the method. The estimate is scaled back.
    validation : sequence of (m_g, p) arrays, optional
        The further samples of ``by="validation"``.
    zero_mean : bool
        Whether the true means are known to be zero, as in a simulation. Held-out samples are then not centred, even
        for a method that centres.
    **settings
        The rule's options (``folds``, ``gamma``, ``subsamples``, ``instability``, ``share``, ``order`` and ``start``),
        and any parameters of the method that stay fixed.

    Returns
    -------
    Estimate
        Its ``chosen`` has the values that were chosen, and its ``diagnostics`` the rule's criterion there.
    """
    classes, seed = as_samples(samples), Whole("").checked("seed", seed)
    check_choice("scaling", scaling, SCALES)
    method, params = _unwrapped(method)
    entry = with_authors_rule({"by": by}, method)
    for name, value in settings.items():
        is_option = name in ("order", "start", *OPTIONS.get(entry["by"], ()))
        (entry if is_option else params)[name] = value
    values = {name: grid_values(name, spec) for name, spec in (grid or {}).items()}
    tuned = list(values) if grid else [name for name in default_grid_of(method) if name not in params]
    shape = (len(classes), classes[0].shape[1], classes[0].shape[1])
    fixed = _fixed(method, params, tuned, seed)
    about = {name: fixed.pop(name) for name in ABOUT_ROWS if fixed.get(name) is not None}
    walker = Walker(method, classes, fixed, values, lambda result, it: Answer(result, shape, it), scaling, about)
    if not tuned:
        if not hasattr(method, "declaration") or by not in ("cv", AUTHORS):
            raise InputError("this method has no default grid. Give one, as {parameter: [values]}.", key="grid")
        return walker.fit_at(0).estimate()
    rule = Rule.of(entry, tuned)
    rule.training_sizes([len(rows) for rows in classes])
    walker = walker if grid else walker.on_default_grid(tuned)
    choice = choose(walker, rule, Evidence(seed, zero_mean, _validation(rule, validation, shape)))
    if ends := ends_reached(walker.grid, choice.values):
        warnings.warn(f"tuning chose an end of the grid ({', '.join(ends)})", UserWarning, stacklevel=2)
    return choice.estimate()


def default_grid_of(method: Any) -> Mapping[str, Sequence[float]]:
    """Return a method's default grid in its own units. A plain function has none."""
    return method.declaration.grid if hasattr(method, "default_grid") else {}


def _unwrapped(method: Any) -> tuple[Any, dict[str, Any]]:
    """Take the keywords of a ``functools.partial`` as fixed parameters, so that the method keeps its grid and walk."""
    if isinstance(method, partial) and not method.args:
        return method.func, dict(method.keywords)
    if not callable(method):
        raise InputError(f"must be a function, such as methods.fused_lasso, got {method!r}", key="method")
    return method, {}


def _fixed(method: Any, params: Mapping[str, Any], tuned: Sequence[str], seed: int) -> dict[str, Any]:
    """Add what the rules must know of the method: its seed, and whether it centres by default."""
    try:
        parameters = inspect.signature(method, follow_wrapped=False).parameters
    except ValueError:
        return dict(params)
    known = {"seed": seed} if "seed" in parameters else {}
    if "center" in parameters and isinstance(parameters["center"].default, bool):
        known["center"] = parameters["center"].default
    return {name: value for name, value in {**known, **params}.items() if name not in tuned}


def _validation(rule: Rule, validation: Sequence[ArrayLike] | None, shape: tuple[int, ...]) -> list[Array] | None:
    if rule.by == "truth":
        raise InputError("only a study knows the truth", key="by")
    if (rule.by == "validation") != (validation is not None):
        raise InputError("give these samples exactly when tuning by validation", key="validation")
    if validation is None:
        return None
    classes = as_samples(validation)
    if (len(classes), classes[0].shape[1]) != shape[:2]:
        raise InputError(f"must have {shape[0]} classes of {shape[1]} variables, like the samples", key="validation")
    return classes
