"""Check a config's parameters against the function that will get them."""

import difflib
import inspect
from collections.abc import Callable, Collection, Mapping
from typing import Any

from ..errors import StudyError, hint
from ..tracking.built_in_keys import always_keyed

Parameter = inspect.Parameter
_POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
_VARIABLE = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)


def at_later_defaults(target: str, function: Callable[..., Any], params: Mapping[str, Any]) -> frozenset[str]:
    later = {name: it.default for name, it in parameters_of(function).items() if name not in always_keyed(target)}
    return frozenset(name for name, value in params.items() if name in later and value == later[name])


def parameters_of(function: Callable[..., Any]) -> Mapping[str, Parameter]:
    """Return a function's own parameters, and those that it passes on to a function that it wraps."""
    own = _parameters(function, follow_wrapped=False)
    named = {name: it for name, it in own.items() if it.kind not in _VARIABLE}
    return named | passed_on(function) | {name: it for name, it in own.items() if name not in named}


def passed_on(function: Callable[..., Any]) -> dict[str, Parameter]:
    """Return the parameters of a wrapped function that reach it through its wrapper's ``*args`` or ``**kwargs``."""
    own = _parameters(function, follow_wrapped=False)
    if not any(it.kind in _VARIABLE for it in own.values()):
        return {}
    inner = list(_parameters(function, follow_wrapped=True).values())
    if inner and inner[0].kind in _POSITIONAL and any(it.kind in _POSITIONAL for it in own.values()):
        inner = inner[1:]  # The wrapper has its own name for the first argument.
    return {it.name: it for it in inner if it.name not in own and it.kind not in _VARIABLE}


def _parameters(function: Callable[..., Any], *, follow_wrapped: bool) -> Mapping[str, Parameter]:
    """A function that hides its signature is taken to accept anything."""
    try:
        return inspect.signature(function, follow_wrapped=follow_wrapped).parameters
    except (TypeError, ValueError):
        return inspect.signature(lambda *args, **kwargs: None).parameters


def bind(
    where: str,
    target: str,
    function: Callable[..., Any],
    params: Mapping[str, Any],
    given: int,
    ours: Collection[str],
    varied: Collection[str],
) -> dict[str, Any]:
    """Return the parameters with their defaults. The study passes the first ``given`` arguments, and ``ours``."""
    every, inner = list(parameters_of(function).values()), passed_on(function)
    kinds = {parameter.kind for parameter in every}
    positional = [parameter.name for parameter in every if parameter.kind in _POSITIONAL]
    if len(positional) < given and Parameter.VAR_POSITIONAL not in kinds:
        raise StudyError(f"{target} must take {given} positional argument(s)", key=f"{where}._target_")
    taken = {*ours, *positional[:given]}
    free = {it.name: it for it in every if it.name not in taken and it.kind not in _VARIABLE}
    for name in [*params, *varied]:
        if name in taken:
            raise StudyError(f"the study passes this to {target} itself, so it cannot be set", key=f"{where}.{name}")
        # A wrapper may take keywords of its own, but one that is nearly a parameter of what it wraps is a slip.
        is_slip = Parameter.VAR_KEYWORD not in kinds or difflib.get_close_matches(name, inner, cutoff=0.8)
        if name not in free and is_slip:
            raise StudyError(f"{target} has no such parameter. {hint(name, free)}", key=f"{where}.{name}")
    bound = {name: whole_if_wanted(value, free.get(name)) for name, value in params.items() if name not in varied}
    for name, parameter in free.items():
        if name in bound or name in varied:
            continue
        if parameter.default is Parameter.empty and name not in inner:  # A wrapper may supply what it wraps.
            raise StudyError(f"{where}.{name} is missing: {target} has no default for it")
        if type(parameter.default) in (bool, int, float, str, type(None)):
            bound[name] = parameter.default
    return bound


def whole_if_wanted(value: Any, parameter: Parameter | None) -> Any:
    """Pass ``3e4`` as an integer where the function's default or annotation is one."""
    if isinstance(value, float) and value.is_integer() and _wants(parameter, int):
        return int(value)
    return value


def grid_value(value: Any, parameter: Parameter | None, *, is_spaced: bool) -> Any:
    """A range of whole numbers arrives as integers, unless the function's default or annotation is a float."""
    if is_spaced and _wants(parameter, float) and not _wants(parameter, int):
        return float(value)
    return whole_if_wanted(value, parameter)


def _wants(parameter: Parameter | None, kind: type) -> bool:
    if parameter is None:
        return False
    annotation = str(getattr(parameter.annotation, "__name__", parameter.annotation))
    return annotation in (kind.__name__, f"{kind.__name__} | None") or type(parameter.default) is kind
