"""Tell a refusal of the user's input from a fault, which gets a traceback."""

from ..errors import StudyError


def refusals() -> tuple[type[Exception], ...]:
    # Imported here, so that --help loads no NumPy.
    from ...estimators.errors import InputError
    from ...reports.errors import ReportError
    from ...simulate.errors import DesignError

    return StudyError, InputError, DesignError, ReportError
