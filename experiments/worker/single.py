"""Fit one method to given samples, exactly as a study would. ``fusedbench fit`` does so."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from threadpoolctl import threadpool_limits

from ...estimators.contract.answers import Answer
from ...estimators.contract.choosing import Evidence, choose
from ...estimators.contract.estimate import Estimate
from ...estimators.contract.grids import Walker, ends_reached
from ..config import values
from ..errors import StudyError
from ..metrics.reference import Array
from ..study.catalog import Catalog
from ..study.methods import MethodParser
from ..study.model import StudyMethod
from ..tracking.generators import restoring_globals, seed_globals
from .fitting import walker_of


@dataclass(frozen=True)
class SingleMethod:
    method: StudyMethod
    """Its ``label``, ``call.params`` with the defaults filled in, ``grid`` and ``tuning``."""
    catalog: Catalog

    @classmethod
    def checked(cls, where: str, entry: Any, folders: Sequence[Path], sizes: Sequence[int], p: int) -> Self:
        """Check an entry like those of a study's ``methods``. Its ``_target_`` may be the function itself."""
        catalog, entry = Catalog(folders), values.mapping(where, entry)
        if callable(entry.get("_target_")):
            entry["_target_"] = catalog.adopt(entry["_target_"])
        parser = MethodParser(catalog)
        method = parser.parse(where, entry, label=str(entry.get("_target_")).rpartition(".")[2])
        if method.has_surface or (method.tuning and method.tuning.by == "truth"):
            raise StudyError("without a truth, a grid needs a rule to choose by, such as {by: cv}", key=f"{where}.tune")
        if method.time_limit is not None:
            raise StudyError("only a study has time limits", key=f"{where}.time_limit")
        parser.check(where, method, tuple(sizes), p, is_real=True)
        return cls(method, catalog)

    def fit(
        self,
        samples: Sequence[Array],
        seed: int,
        *,
        about: Mapping[str, Sequence[Any]] | None = None,
        parts: Sequence[np.ndarray] | None = None,
        names: Sequence[str] | None = None,
    ) -> tuple[Estimate, list[str]]:
        """Return the estimate, and the choices that lie at an end of the grid. ``Evidence`` explains the options."""
        shape, bundle = (len(samples), samples[0].shape[1], samples[0].shape[1]), self.catalog.bundle()
        function = self.catalog.function(self.method.call.target, "method")
        with bundle.importable(), threadpool_limits(1), restoring_globals():
            seed_globals(seed)
            known = {"seed": seed, **(about or {})}
            walker: Walker[Answer] = walker_of(
                self.method, function, bundle, samples, known, lambda result, scaling: Answer(result, shape, scaling)
            )
            if self.method.tuning is None:
                return walker.fit_at(0).estimate(), []
            choice = choose(walker, self.method.tuning, Evidence(seed, parts=parts, names=names))
            return choice.estimate(), ends_reached(walker.grid, choice.values)
