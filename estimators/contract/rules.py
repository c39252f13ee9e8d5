"""The rules by which one point of a grid is chosen, and their options. docs/tuning.md explains them."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from ..choices import check_choice
from ..errors import InputError
from ..parameters import Number, Parameter, Whole

OPTIONS: dict[str, dict[str, tuple[Any, Parameter]]] = {
    "cv": {"folds": (5, Whole("The number of parts of each class.", at_least=2))},
    "truth": {"metric": (None, Parameter("The metric that is optimised."))},
    "aic": {},
    "bic": {},
    "ebic": {"gamma": (0.5, Number("The weight of the number of possible graphs.", at_least=0, at_most=1))},
    "validation": {"size": (None, Whole("The fresh samples of each class.", at_least=1))},
    "stars": {
        "subsamples": (20, Whole("How many are drawn.", at_least=2)),
        "instability": (0.05, Number("The bound on the edges' mean instability.", at_least=0, at_most=1)),
        "share": (None, Number("Of each class in a subsample.", at_least=0, at_most=1)),
    },
}
"""Each rule's options, with their defaults and kinds."""

AUTHORS = "authors"
"""Stands for the rule in a method's declaration."""


@dataclass(frozen=True)
class Rule:
    by: str
    options: Mapping[str, Any] = field(default_factory=dict)
    order: tuple[str, ...] = ()
    """If it names the parameters, they are searched one after another."""
    start: Mapping[str, Any] = field(default_factory=dict)
    """The value that each has until its turn. It is the middle of its grid unless it is given here."""

    @classmethod
    def of(cls, entry: Mapping[str, Any], parameters: Collection[str]) -> Self:
        """Check the ``tune`` of a study, for a grid of these parameters."""
        by = entry.get("by", "cv")
        check_choice("by", by, [*OPTIONS, AUTHORS])
        known = ("by", "order", "start", *OPTIONS[by])
        for name in entry:
            if name not in known:
                raise InputError(f"unknown key. Tuning by {by} takes: {', '.join(known)}.", key=name)
        options = {
            name: default if entry.get(name) is None else kind.checked(name, entry[name])
            for name, (default, kind) in OPTIONS[by].items()
        }
        order, start = entry.get("order") or (), entry.get("start") or {}
        if order and not (isinstance(order, list | tuple) and sorted(map(str, order)) == sorted(parameters)):
            raise InputError(f"must name each parameter of the grid once: {', '.join(parameters)}", key="order")
        if start and not order:
            raise InputError("has no effect without order", key="start")
        if not isinstance(start, Mapping) or not start.keys() <= set(order[1:]):
            raise InputError(f"must give values of {', '.join(order[1:])}, got {start!r}", key="start")
        return cls(by, options, tuple(order), dict(start))

    def starting_values(self, grid: Mapping[str, Sequence[Any]]) -> dict[str, Any]:
        return {name: grid[name][(len(grid[name]) - 1) // 2] for name in self.order[1:]} | dict(self.start)

    def training_sizes(self, sizes: Sequence[int]) -> tuple[int, ...]:
        """Return the fewest samples that a method will see of each class, or refuse sizes that are too small."""
        if self.by == "stars":
            share = self.options["share"]
            parts = tuple(int(min(10 * size**0.5, 0.8 * size) if share is None else share * size) for size in sizes)
            if not all(0 < part < size for part, size in zip(parts, sizes, strict=True)):
                raise InputError(f"subsamples of {list(parts)} must be above 0, and below {list(sizes)}", key="share")
            return parts
        if self.by == "cv":
            if (folds := self.options["folds"]) > min(sizes):
                reason = f"{folds} folds need n of at least {folds}, but a class has {min(sizes)} samples"
                raise InputError(reason, key="folds")
            return tuple(size - math.ceil(size / folds) for size in sizes)
        return tuple(sizes)


def with_authors_rule(entry: Mapping[str, Any], method: Any) -> dict[str, Any]:
    """Replace ``by: authors`` by the rule that the method declares. The entry's other keys prevail."""
    if entry.get("by") != AUTHORS:
        return dict(entry)
    if not hasattr(method, "declaration"):
        raise InputError("only a declared method has its authors' rule. Name a rule, such as cv.", key="by")
    return {**method.declaration.rule, **entry, "by": method.declaration.rule["by"]}
