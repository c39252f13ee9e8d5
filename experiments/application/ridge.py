"""The paper's analysis: the fused ridge with cross-validated penalties, and the score test."""

import json
import warnings

import numpy as np
import xarray as xr

from ...estimators.errors import InputError
from ...estimators.networks.homogeneity import ScoreProblem
from ...estimators.ridge.penalty_graph import Entries, fix_penalties, product_structure
from ...estimators.ridge.structure import Structure, parse_structure
from ...estimators.tuning import validation
from ...estimators.tuning.selection import choose
from ..errors import StudyError
from ..tables import Design
from ..tables.formats import listing
from .class_targets import class_targets
from .dataset import STACK, Variables
from .evidence import warn_of_tails
from .progress import Progress
from .sampling import dependence, folds_by_subject
from .settings import Analysis
from .workers import Workers, run_score_test, spread_scores


class RidgeAnalysis:
    """Making one checks the penalties and the targets against the table, so that nothing is refused after a search."""

    def __init__(self, design: Design, fitted: Design, analysis: Analysis) -> None:
        self.design, self.fitted, self.analysis, penalty = design, fitted, analysis, analysis.penalty
        self.parts = folds_by_subject(fitted, penalty.folds, analysis.seed)
        self.scheme = penalty.scheme if self.parts is None else "kfold"
        if penalty.scheme not in (self.scheme, "loocv"):
            warnings.warn(f"penalty.scheme={penalty.scheme} is not used, as it would split subjects", stacklevel=2)
        if penalty.matrix is not None:
            self.entries = penalty.matrix
        else:
            self.entries = product_structure(
                design.factors,
                ordered=penalty.ordered,
                classes=design.classes,
                ridge=penalty.ridge,
                fusion=penalty.fusion,
                distant=penalty.distant,
            )
        self._structure(self.entries, "penalty.matrix")
        try:
            self.searched = self._structure(fix_penalties(self.entries, penalty.fixed), "penalty.fixed")
            sizes = [len(rows) for rows in fitted.samples]
            validation.check_scheme(sizes, penalty.scheme, True, penalty.folds, design.names)
        except InputError as error:
            raise StudyError(error.reason, key=f"penalty.{error.key}") from None
        self.has_test = analysis.permutations > 0 and len(design.classes) > 1 and not design.from_matrices
        if self.has_test:
            warn_of_tails(design)
        self.target, self.target_description = class_targets(fitted, analysis)

    def run(self, workers: Workers, progress: Progress) -> xr.Dataset:
        """Choose the penalties, fit, and test whether the classes differ."""
        design, penalty, seed = self.design, self.analysis.penalty, self.analysis.seed
        classes = validation.prepare(self.fitted.samples, self.target, penalty.scheme, True, penalty.folds)
        spread = spread_scores(classes, workers, progress.say)
        scorer = validation.Scorer(
            classes, self.scheme, folds=penalty.folds, seed=seed, spread=spread, parts=self.parts
        )
        selection = choose(scorer, self.searched)
        names = [[entry if isinstance(entry, str) else "" for entry in row] for row in self.entries]
        variables: Variables = {
            "precision": (STACK, selection.precision),
            "target": (STACK, self.target),
            "penalty": (("group", "other_group"), selection.penalty),
            "penalty_name": (("group", "other_group"), np.array(names, dtype=object)),
        }
        attrs = {
            "target_description": self.target_description,
            "scheme": self.scheme,
            # A score is a sum over the variables. One more digit of it would cost as much as the whole search.
            "cv_score": scorer.report(selection.penalty, validation.REPORTED_TOL * len(design.variables)),
            "searched": json.dumps(list(selection.values)),
            "converged": int(selection.converged),
            "degenerate": int(selection.degenerate),
        }
        if self.has_test:
            progress.say(f"Score test with {self.analysis.permutations} permutations")
            standardize = self.analysis.data.standardize == "class"
            problem = ScoreProblem.prepare(
                design.samples,
                selection.penalty,
                self.target,
                center=True,
                standardize=standardize,
                **dependence(design),
            )
            test = run_score_test(problem, self.analysis.permutations, seed, workers, progress)
            variables |= {
                "score_statistic": ((), test.statistic),
                "score_p_value": ((), test.p_value),
                "score_null": (("permutation",), test.null),
            }
        return xr.Dataset(variables, attrs=attrs)

    def _structure(self, entries: Entries, key: str) -> Structure:
        try:
            return parse_structure(entries, len(self.design.classes))
        except InputError as error:
            order = f"The classes are {listing(self.design.names, 8)}, in this order."
            raise StudyError(f"{error.reason}. {order}", key=key) from None
