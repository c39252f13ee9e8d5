"""Every built-in method by its name, as in ``methods.fused_lasso(samples, sparsity=0.1, fusion=0.1)``.

Each is declared in its family's folder, and listed in ``__init__.pyi``, which editors and type checkers read too. It is
loaded on first use. The other files here only keep the dotted names that saved configs hold, with their defaults.
"""

import ast
from importlib import import_module
from pathlib import Path
from typing import Any

_IMPORTS = ast.parse(Path(__file__).with_suffix(".pyi").read_text()).body
_HOMES = {name.name: line.module for line in _IMPORTS if isinstance(line, ast.ImportFrom) for name in line.names}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"there is no built-in method {name!r}. Choose from: {', '.join(__all__)}.")
    return getattr(import_module(f"..{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
