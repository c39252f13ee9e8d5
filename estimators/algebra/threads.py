"""Keep the threads of BLAS from slowing a fit down, where it is called from Python and not from a study."""

from contextlib import AbstractContextManager
from functools import cache
from pathlib import Path
from typing import Any

import scipy.linalg
from threadpoolctl import ThreadpoolController

# Up to this size, a second thread costs a product more than it saves.
_SMALL = 256


def blas_threads(p: int) -> AbstractContextManager[Any]:
    """Hold BLAS to one thread for small matrices, and for large ones hold only SciPy's copy of it.

    The wheels of NumPy and SciPy each bring a BLAS, and compiled kernels use SciPy's. The idle threads of one spin on
    the cores that the other needs, which makes work that alternates between them several times slower.
    """
    every, of_scipy = _libraries()
    return (every if p <= _SMALL else of_scipy).limit(limits=1)


@cache
def _libraries() -> tuple[ThreadpoolController, ThreadpoolController]:
    every = ThreadpoolController().select(user_api="blas")
    # A wheel's libraries lie within its package, or beside it in a folder whose name begins with the package's.
    home = str(Path(scipy.linalg.__file__).resolve().parents[1])
    return every, every.select(filepath=[it["filepath"] for it in every.info() if it["filepath"].startswith(home)])
