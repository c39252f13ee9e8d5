"""What a data model returns."""

from collections.abc import Iterable, Mapping
from typing import Any

from ..checks import Array

ABOUT = ("covariates", "subjects", "time")


class Samples(list[Array]):
    """One ``(n_g, p)`` array for each class.

    ``about`` holds what is known of the rows, under the names in ``ABOUT``, each as a list over the classes.
    """

    def __init__(self, classes: Iterable[Array], about: Mapping[str, list[Any]] | None = None) -> None:
        super().__init__(classes)
        self.about = dict(about or {})
