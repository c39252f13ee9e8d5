"""The largest study that is accepted. Past these sizes one driver or one worker would run out of memory."""

from .errors import StudyError

VARIABLES = 5_000
GROUPS = 500
CELLS = 10_000
FITS = 2_000_000
DATA_BYTES = 4e9
"""Of the truth and the samples of one replicate."""
RESULT_BYTES = 2e9
FILE_BYTES = 100e6
"""Of a file that a parameter names, which is sent to every worker."""


def refuse_above(what: str, figure: float, limit: float, advice: str = "") -> None:
    """Refuse a study, giving its figure and the limit."""
    if figure > limit:
        raise StudyError(f"{what} is {round(figure):,}, and the limit is {round(limit):,}. {advice}".strip())
