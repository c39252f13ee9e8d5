"""The built-in methods, as entries of a config."""

from pathlib import Path
from typing import Any

from .yaml_files import read_yaml

_FOLDER = Path(__file__).parents[2] / "conf" / "method"


def method_names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.yaml"))


def method_entry(name: str) -> dict[str, Any]:
    """Return a new copy of what a study's ``methods`` holds for a built-in: ``_target_``, label and parameters."""
    return read_yaml(_FOLDER / f"{name}.yaml")
