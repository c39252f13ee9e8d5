"""The built-in methods as entries of a config, made from their declarations."""

from dataclasses import MISSING, fields
from typing import Any

from ...estimators import methods


def method_names() -> list[str]:
    return dir(methods)


def method_entry(name: str) -> dict[str, Any]:
    """Return what a study's ``methods`` holds for a built-in: ``_target_``, label and main parameters."""
    declaration = getattr(methods, name).declaration
    entry: dict[str, Any] = {"_target_": f"{methods.__name__}.{name}"}
    if declaration.label:
        entry["label"] = declaration.label
    for field in fields(declaration):
        if not field.kw_only:
            entry[field.name] = "???" if field.default is MISSING else field.default
    if declaration.tuned_by_default:
        entry["grid"] = {parameter: list(values) for parameter, values in declaration.grid.items()}
        entry["tune"] = dict(declaration.rule)
    return entry
