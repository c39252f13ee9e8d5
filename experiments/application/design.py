"""The classes that a fit takes, those of its pilot data, and their penalty graph."""

import numpy as np

from ...estimators.ridge.penalty_graph import Entries, fix_penalties, product_structure
from ...estimators.ridge.structure import parse_structure
from ...estimators.tuning.validation import check_scheme
from ..errors import StudyError
from ..tables import Design, read_alike, read_design
from ..tables.formats import listing
from .settings import Analysis, Penalty

MAX_ENTRIES = 20_000_000


def fitted_design(analysis: Analysis) -> Design:
    """Read the table of a fit, and refuse one that is too large."""
    design = read_design(analysis.data, ordered=analysis.penalty.ordered)
    entries = len(design.classes) * len(design.variables) ** 2
    if entries > MAX_ENTRIES:
        raise StudyError(
            f"{len(design.classes)} classes of {len(design.variables)} variables have {entries:,} precision entries,"
            f" but the limit is {MAX_ENTRIES:,}. Choose variables with data.most_variable or data.variables."
        )
    return design


def pilot_design(design: Design, analysis: Analysis) -> Design:
    """Read the fit's variables from the pilot data, which are prepared as the data are."""
    assert analysis.target.pilot is not None
    pilot = read_alike(analysis.target.pilot, analysis.data, design)
    for factor in analysis.target.by or ():
        if factor not in pilot.factors:
            raise StudyError(f"the pilot data have no column {factor!r}", key="target.by")
    return pilot


def penalty_names(design: Design, penalty: Penalty) -> tuple[Entries, Entries]:
    """Return the penalty structure, and the same with the fixed penalties filled in."""
    entries = penalty.matrix
    if entries is None:
        entries = product_structure(
            design.factors,
            ordered=penalty.ordered,
            classes=design.classes,
            ridge=penalty.ridge,
            fusion=penalty.fusion,
            distant=penalty.distant,
        )
    _check_structure(entries, "penalty.matrix", design)
    try:
        filled = fix_penalties(entries, penalty.fixed)
    except ValueError as error:
        raise StudyError(f"penalty.{error}") from None
    _check_structure(filled, "penalty.fixed", design)
    smallest = int(np.argmin([len(rows) for rows in design.samples]))
    try:
        check_scheme([len(design.samples[smallest])], penalty.scheme, True, penalty.folds)
    except ValueError:
        raise StudyError(
            f"the class {design.names[smallest]!r} has {len(design.samples[smallest])} samples,"
            f" too few for {penalty.folds} folds",
            key="penalty.folds",
        ) from None
    return entries, filled


def _check_structure(entries: Entries, key: str, design: Design) -> None:
    try:
        parse_structure(entries, len(design.classes))
    except ValueError as error:
        cause = str(error).removeprefix("structure: ")
        raise StudyError(f"{cause}. The classes are {listing(design.names, 8)}, in this order.", key=key) from None
