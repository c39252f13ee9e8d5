"""Keep the warnings of a fit, which would otherwise be lost on a worker."""

import warnings
from collections import defaultdict
from collections.abc import Iterator, MutableMapping
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from ..errors import describe
from ..study.bundle import Bundle
from ..tracking.loading import watching

KEPT = 10
"""Distinct texts of one fit."""


@contextmanager
def noting(notes: MutableMapping[str, str]) -> Iterator[None]:
    """Put what Python would have printed under ``warnings``. The method's own filters still apply."""
    texts: dict[str, None] = {}

    def note(message: Any, *_: Any, **__: Any) -> None:
        if len(texts) < KEPT:
            texts[describe(message)] = None
            notes["warnings"] = "\n".join(texts)

    # Entering also makes Python forget which warnings it has shown, so that each fit has its own.
    with warnings.catch_warnings():
        warnings.showwarning = note
        yield


class Strays:
    """Warns of code that a fit runs, but that its key does not cover."""

    def __init__(self, bundle: Bundle) -> None:
        self.bundle = bundle
        self._found: dict[str, set[Path]] = defaultdict(set)
        """By method, since a module is run only by the first fit that imports it."""

    @contextmanager
    def watching(self, method: str) -> Iterator[None]:
        loaded: set[Path] = set()
        with watching(loaded) if self.bundle.snapshot.files or self.bundle.interactive else nullcontext():
            yield
        self._found[method].update(path for path in loaded if not self.bundle.snapshot.holds(path))
        for path in sorted(self._found[method]):
            advice = "Load it at the top of your file, or change the method's version after each edit"
            warnings.warn(f"{path} was loaded during the fit, and is not tracked. {advice}", stacklevel=1)
