"""Keep the warnings of a fit, which would otherwise be lost on a worker."""

import warnings
from collections.abc import Iterator, MutableMapping
from contextlib import contextmanager

from ..errors import describe

KEPT = 10
"""Distinct texts of one fit."""


@contextmanager
def noting(notes: MutableMapping[str, str]) -> Iterator[None]:
    """Put what Python would have printed under ``warnings``. The method's own filters still apply."""
    texts: dict[str, None] = {}

    def note(message: Warning, *_: object) -> None:
        if len(texts) < KEPT:
            texts[describe(message)] = None
            notes["warnings"] = "\n".join(texts)

    # Entering also makes Python forget which warnings it has shown, so that each fit has its own.
    with warnings.catch_warnings():
        vars(warnings)["showwarning"] = note
        yield
