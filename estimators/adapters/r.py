"""A function in R as a method."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, field
from pathlib import Path
from typing import Annotated, Any

from ..contract.estimate import Estimate
from ..contract.estimator import Estimator, Prepared
from ..contract.method import Method
from ..errors import InputError
from ..parameters import Parameter, Seed
from .r_session import RError, Session, session

_LOADER = re.compile(
    r"""^[^#\n]*?\b(?:source|sourceCpp|dyn\.load)\(\s*(?:\w+\s*=\s*)?["']([^"'\n]+)["']""", re.MULTILINE
)


class RFunction(Estimator):
    """This adapter calls a function in R on a list of n x p matrices.

    Use it to bring a method from an R package or script into a study. The function returns a list of p x p matrices or
    a p x p x G array, which are precisions, or graphs if they are logical. Sparse matrices will do. It may instead
    return a named list with any of `precision`, `edges`, `edge_score`, `p_value`, `differences` (a list of lists),
    `difference`, `difference_score`, `difference_p_value`, `partial_difference`, `global_p_value`, `converged` and
    `diagnostics`, as in an `Estimate`.

    Each worker keeps one R process, whose generator is seeded for each call, and R's warnings are kept with the fit.
    `Rscript` and your R packages must be installed on the driver and on the workers.
    """

    example = '"separate_glasso", script="examples/comparison/glasso.R", rho=0.1'

    function: Annotated[str, Parameter("The function's name in the script, or `package::name`.")]
    script: Annotated[str | None, Parameter("The file that defines it.")] = None
    _: KW_ONLY
    seed: Seed = 0
    others: Annotated[Mapping[str, Any], Parameter("Any further keys are the function's arguments.")] = field(
        default_factory=dict
    )

    def fit(self, data: Prepared) -> Estimate:
        parts = session(self.script, self.function).call(data.samples, self.seed, self.others)
        converged = bool(parts.pop("converged"))
        diagnostics = {name[1:]: float(parts.pop(name)) for name in list(parts) if name.startswith("$")}
        marks = {name: parts.pop(name) != 0 for name in ("edges", "differences") if name in parts}
        if "global_p_value" in parts:
            parts["global_p_value"] = float(parts["global_p_value"])
        return Estimate(**parts, **marks, converged=converged, diagnostics=diagnostics)

    def check(self, sizes: Sequence[int], p: int) -> None:
        self._started()

    def loads(self) -> list[Path]:
        """List the other files that the script runs when it is read, and those that it names for later."""
        if self.script is None:
            return []
        found = self._started().at_start.copy()
        for path in found:
            names = _LOADER.findall(path.read_text(errors="replace")) if path.suffix.lower() == ".r" else []
            places = [Path(os.path.normpath(folder / name)) for name in names for folder in (path.parent, Path.cwd())]
            found += dict.fromkeys(place for place in places if place.is_file() and place not in found)
        return [path for path in found if not path.samefile(self.script)]

    def _started(self) -> Session:
        if self.script is not None and not Path(self.script).is_file():
            raise InputError(f"there is no file {self.script}", key="script")
        try:
            return session(self.script, self.function)
        except RError as error:
            raise InputError(str(error)) from None


r_function = Method(RFunction)
