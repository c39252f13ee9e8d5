"""Place an estimator's refusal of a setting under the key of the config that holds it."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager

from ...estimators.errors import InputError
from ..errors import StudyError


@contextmanager
def refused_under(where: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise refused_by_hook(where, error) from None


def refused_by_hook(where: str, error: Exception, grid: Collection[str] = ()) -> StudyError:
    """A method's own ``check`` or ``loads`` may refuse by any ``ValueError``, but only an ``InputError`` has a key."""
    if not isinstance(error, InputError) or error.key is None:
        return StudyError(str(error), key=where)
    return StudyError(error.reason, key=f"{where}.grid.{error.key}" if error.key in grid else f"{where}.{error.key}")
