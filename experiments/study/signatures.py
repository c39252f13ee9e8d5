"""Check a config's parameters against the function that will get them."""

import inspect
from collections.abc import Callable, Collection, Mapping
from typing import Any

from ..errors import StudyError, hint
from ..tracking.built_in_keys import always_keyed

Parameter = inspect.Parameter


def at_later_defaults(target: str, function: Callable[..., Any], params: Mapping[str, Any]) -> frozenset[str]:
    later = {name: it.default for name, it in parameters_of(function).items() if name not in always_keyed(target)}
    return frozenset(name for name, value in params.items() if name in later and value == later[name])


def parameters_of(function: Callable[..., Any]) -> Mapping[str, Parameter]:
    """Return a function's parameters. One that hides its signature is taken to accept anything."""
    try:
        return inspect.signature(function).parameters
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
    every = list(parameters_of(function).values())
    kinds = {parameter.kind for parameter in every}
    positional = [p for p in every if p.kind in (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)]
    if len(positional) < given and Parameter.VAR_POSITIONAL not in kinds:
        raise StudyError(f"{target} must take {given} positional argument(s)", key=f"{where}._target_")
    taken = {*ours, *(parameter.name for parameter in positional[:given])}
    free = {p.name: p for p in every if p.name not in taken and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)}
    for name in [*params, *varied]:
        if name in taken:
            raise StudyError(f"the study passes this to {target} itself, so it cannot be set", key=f"{where}.{name}")
        if name not in free and Parameter.VAR_KEYWORD not in kinds:
            raise StudyError(f"{target} has no such parameter. {hint(name, free)}", key=f"{where}.{name}")
    bound = {name: whole_if_wanted(value, free.get(name)) for name, value in params.items() if name not in varied}
    for name, parameter in free.items():
        if name in bound or name in varied:
            continue
        if parameter.default is Parameter.empty:
            raise StudyError(f"{where}.{name} is missing: {target} has no default for it")
        if type(parameter.default) in (bool, int, float, str, type(None)):
            bound[name] = parameter.default
    return bound


def whole_if_wanted(value: Any, parameter: Parameter | None) -> Any:
    """Pass ``3e4`` as an integer where the function's default or annotation is one."""
    if parameter is not None and isinstance(value, float) and value.is_integer():
        annotated = str(getattr(parameter.annotation, "__name__", parameter.annotation)) in ("int", "int | None")
        if annotated or type(parameter.default) is int:
            return int(value)
    return value
