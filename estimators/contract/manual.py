"""Describe a method from its declaration: for ``help``, for ``fusedbench list`` and for the manual."""

import inspect
import json
import textwrap
from collections.abc import Mapping
from dataclasses import MISSING
from typing import Any

from .estimator import Estimator, parameter_fields


def summary(declaration: type[Estimator]) -> str:
    return (inspect.getdoc(declaration) or "").partition("\n")[0]


def docstring(declaration: type[Estimator]) -> str:
    """Write the description in the form of the other public docstrings."""
    parameters = ["Parameters", "----------", "samples : sequence of (n_g, p) arrays", "    One for each class."]
    for name, default, meaning in _parameters(declaration):
        parameters += [
            f"{name} : {default}",
            *textwrap.wrap(meaning, 116, initial_indent="    ", subsequent_indent="    "),
        ]
    paragraphs = [
        inspect.getdoc(declaration),
        textwrap.indent(inspect.cleandoc(declaration.objective), "    "),
        textwrap.fill(_tuning(declaration), 116),
        "\n".join(parameters),
        "Returns\n-------\nEstimate\n    In the data's units.",
        declaration.reference and f"References\n----------\n{declaration.reference}.",
    ]
    return "\n\n".join(filter(None, paragraphs))


def entry(name: str, declaration: type[Estimator]) -> str:
    """Write the method's section of the manual, in Markdown."""
    rows = [f"| `{name}` | {default} | {meaning} |" for name, default, meaning in _parameters(declaration)]
    paragraphs = [
        f"## {name}",
        inspect.getdoc(declaration),
        declaration.objective and f"$$\n{inspect.cleandoc(declaration.objective)}\n$$",
        _example(name, declaration),
        rows and "\n".join(["| Parameter | Default | Meaning |", "|---|---|---|", *rows]),
        _tuning(declaration),
        declaration.reference and f"Reference: {declaration.reference}.",
    ]
    return "\n\n".join(paragraph for paragraph in paragraphs if isinstance(paragraph, str) and paragraph)


def _example(name: str, declaration: type[Estimator]) -> str:
    arguments = f"samples, {declaration.example}" if declaration.example else "samples"
    lines = [f"fit = methods.{name}({arguments})"]
    if declaration.grid:
        lines.append(f'tuned = tune(methods.{name}, samples, by="{declaration.rule["by"]}")')
    return "\n".join(["```python", *lines, "```"])


def _parameters(declaration: type[Estimator]) -> list[tuple[str, str, str]]:
    """List each parameter's name, default and meaning, with the main ones first."""
    rows, kinds = [], declaration.kinds
    for each in sorted(parameter_fields(declaration), key=lambda it: bool(it.kw_only)):
        parameter, _ = kinds[each.name]
        is_required = each.default is MISSING and each.default_factory is MISSING
        default = "required" if is_required else "" if each.default is MISSING else _as_written(each.default)
        is_obvious = parameter.allowed in ("", "true or false")
        rows.append(
            (
                each.name,
                default,
                parameter.meaning if is_obvious else f"{parameter.meaning} It must be {parameter.allowed}.",
            )
        )
    return rows


def _tuning(declaration: type[Estimator]) -> str:
    if not declaration.grid:
        return ""
    ranges = "; ".join(
        f"{len(it)} values of `{name}` from {it[0]:g} to {it[-1]:g}" for name, it in declaration.grid.items()
    )
    sentences = [f"Its default grid has {ranges}."]
    if declaration.grid_units is not Estimator.grid_units:
        sentences.append(" ".join((inspect.getdoc(declaration.grid_units) or "").split()))
    if declaration.rule is not Estimator.rule:
        sentences.append(f"Its authors tune it by {_as_written(declaration.rule)}.")
    return " ".join(sentences)


def _as_written(value: Any) -> str:
    """Write a value as a study's YAML would."""
    if isinstance(value, Mapping):
        return "`{" + ", ".join(f"{key}: {_as_written(item).strip('`')}" for key, item in value.items()) + "}`"
    return f"`{value if isinstance(value, str) else json.dumps(value, default=repr)}`"
